// Shows the fields that apply to the order as typed so far. The price book's rules decide which.
const form = document.querySelector("form[data-fields-url]");
const deciding = ["type", "product", "item", "service"];
let latest = 0;

async function showFieldsThatApply() {
  const url = new URL(form.dataset.fieldsUrl, location.href);
  for (const name of deciding) url.searchParams.set(name, form.querySelector(`[name=${name}]`).value);
  const asked = ++latest;
  const { idle, quantity } = await fetch(url)
    .then((response) => response.json())
    .catch(() => ({ idle: [], quantity: "" })); // With no answer, it is safer to ask for everything.
  if (asked !== latest) return;
  form.querySelector("[data-field=quantity] small").textContent = quantity;
  for (const box of form.querySelectorAll("[data-field]")) {
    // A field with a value stays in sight, so that nothing is saved unseen.
    box.hidden = idle.includes(box.dataset.field) && !box.querySelector("input, select").value;
  }
}

form.addEventListener("change", (event) => {
  if (deciding.includes(event.target.name)) showFieldsThatApply();
});

// The quote was for the order as it stood. Waiting for "change" would move a button mid-click.
form.addEventListener("input", (event) => {
  if (event.target.name !== "why") document.querySelector("[data-quoted]")?.remove();
});
