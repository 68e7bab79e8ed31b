"""The naive rater's offers and service levels."""

from fractions import Fraction

from tests.proof.naive_book import View, days, is_workday, line_on, plus_months
from tests.proof.naive_lines import Charge, LineRater, cents, tried
from tests.proof.naive_records import DAY


def is_eligible(records, promotion, event):
    order, line = event.order, event.after
    return (
        order
        and order["type"] in promotion["order_types"]
        and promotion["from"] <= order["completed"] <= promotion["to"]
        and records.products[line.product]["set"] in promotion["sets"]
    )


class OfferRater(LineRater):
    def rate(self):
        super().rate()
        for service, events in self.world.lives.items():
            with self.group("line" if service else "orders", service) as charges:
                charges += list(self.rental_discounts(events, charges))
                charges += self.late_orders(events, service)
        with self.group("repairs") as charges:
            charges += self.late_repairs()
        for promotion in self.records.declared("promotion"):
            if "clawback" in promotion:
                self.charges[f"clawback:{promotion['code']}", None] += self.clawbacks(promotion)

    def earned(self, promotion, events):
        """Each eligible order's event, and the one by which the line then leaves, if it has."""
        for n, event in enumerate(events):
            if is_eligible(self.records, promotion, event):
                leaves = (then for then in events[n + 1 :] if then.type in ("cease", "transfer"))
                yield event, next(leaves, None)

    def rental_discounts(self, events, charges):
        for offer in (p for p in self.records.declared("promotion") if "months" in p):
            for event, leaves in self.earned(offer, events):
                end = plus_months(event.day, offer["months"])
                end, order = min(end, leaves.day if leaves else end), event.order["order"]
                for rental in filter(self.can_be_discounted, charges):
                    own = days(max(event.day, rental.first), min(end, rental.last + DAY))
                    if own and rental.item in offer.get("rental_items", [rental.item]):
                        off = cents(rental.a_day * len(own) * offer["percent"] / 100)
                        rental.off += off
                        discount = Charge("", -off, (order, "discount"), own[0], own[-1], order)
                        yield discount.trying("a discount for some months")

    def clawbacks(self, promotion):
        months, paid_on = promotion["clawback"]["months"], promotion.get("paid_on")
        for events in self.world.lives.values():
            for event, leaves in self.earned(promotion, events):
                if not leaves or leaves.before.operator != self.operator:
                    continue
                if self.start <= (due := max(leaves.day, paid_on or leaves.day)) <= self.cutoff:
                    left = sum(plus_months(event.day, n + 1) > leaves.day for n in range(months))
                    amount = cents(Fraction(promotion["amount"] * left, months))
                    yield Charge("", amount, (), due, due).trying("a sliding clawback")

    def compensation(self, rule, view, first, last, paused=0):
        late = days(first + DAY, last + DAY)
        count = len(late) if rule.get("unit") == "days" else sum(map(is_workday, late))
        count = max(count - paused - view.of(rule.get("allowed", 0)), 0)
        count = min(count, rule.get("most", count))
        price = view.price(rule["item"]) if count else 0
        return Charge(rule["item"], -cents(price * count), (), last, last, tries=tried(rule, price))

    def late_orders(self, events, service):
        for n, event in enumerate(events):
            view = View.at(self.world, event, events[:n] if service else [])
            if event.is_seen and view.operator == self.operator and event.day >= self.start:
                for rule in filter(view.applies, self.records.rules("late_order")):
                    if promised := view.of(rule["promised"]):
                        paid = self.compensation(rule, view, promised, event.day)
                        paid.order = event.order["order"]
                        yield paid.trying("a late order")

    def late_repairs(self):
        for fault in self.records.faults.values():
            reported, restored = fault["reported"], fault["restored"]
            service = self.world.measured(fault["service"], reported)
            line = line_on(self.world.lives.get(service, []), reported)
            is_due = restored and not fault["void"] and self.start <= restored <= self.cutoff
            if is_due and line and line.operator == self.operator:
                view = self.view(reported, line)
                for rule in filter(view.applies, self.records.rules("late_repair")):
                    paid = self.compensation(rule, view, reported, restored, fault["paused_days"])
                    yield paid.trying("a late repair")
