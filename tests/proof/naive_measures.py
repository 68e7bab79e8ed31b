"""The naive rater's measures: one rule, over one period."""

from fractions import Fraction

from tests.proof.naive_book import TIMES_A_YEAR, View, Waits, days, plus_months
from tests.proof.naive_lines import Charge, cents, interval_start, tried
from tests.proof.naive_records import DAY

MONTHS = {"month": 1, "quarter": 3, "year": 12}
GIVEN_BACK = "discount", "rebate"


def measured(rater, rule):
    months = MONTHS[rule["every"]]
    in_advance = (rule["kind"], rule["of"], rule.get("on")) == ("rental", "lines", "first-day")
    first = interval_start(rater.start, months)
    while (first if in_advance else plus_months(first, months)) <= rater.cutoff:
        if not (in_advance and first < rater.start) and rater.view(first).applies(rule):
            yield from _Period(rater, rule, first).charges()
        first = plus_months(first, months)


class _Period:
    def __init__(self, rater, rule, first):
        self.rater, self.rule, self.first, self.view = rater, rule, first, rater.view(first)
        self.months = MONTHS[rule["every"]]
        self.end = plus_months(first, self.months)
        self.length, self.days = (self.end - first).days, days(max(first, rater.start), self.end)

    def charges(self):
        rule = self.rule
        if "target" in rule and not self.reaches(rule["target"]):
            return
        for service in filter(None, self.rater.world.lives) if "for_each" in rule else [None]:
            part = Fraction(1)
            if service:
                had = sum(service in self.lines(rule, day) for day in self.days)
                part = Fraction(had, self.length) if rule.get("prorated") else part
                if not had and rule["of"] == "readings":
                    continue
            amount = cents(self.priced(self.left(service, part)))
            if "ceiling" in rule:
                amount = min(amount, cents(rule["ceiling"] * part))
            amount *= -1 if rule["kind"] in GIVEN_BACK else 1
            keys = {"minimum", "allowance", "allowance_per_line", "target", "share", "plus"}
            words = [f"of {rule['of']}", f"each {rule['every']}", *(keys & rule.keys())]
            words += [f"in {rule['banding']} bands"] if "bands" in rule else []
            words += ["for each line"] if service else []
            charge = Charge(rule["code"], amount, (), self.first, self.first, tries=tried(rule))
            yield charge.trying(*(f"a measure: {word}" for word in words))

    def reaches(self, target):
        figure = self.figure(target, share=target.get("share", {}))
        if "share" in target:
            if not (whole := self.figure(target)):
                return False
            figure = figure * 100 / whole
        return target["at_least"] <= figure < target.get("below", figure + 1)

    def left(self, service, part):
        """What goes beyond an allowance, or is missing from a minimum."""
        rule = self.rule
        figure = self.figure(rule, service, rule.get("share", {}))
        if "share" in rule:
            part = self.figure(rule) / 100
        elif "minimum" in rule and not service:
            part = Fraction(len(self.days), self.length)
        if "minimum" in rule:
            least = self.view.of(rule["minimum"])
            return 0 if least is None else max(least * part - figure, 0)
        if "allowance_per_line" in rule:
            part = sum(self.count(rule, day) for day in self.days) / self.length
        allowed = self.view.of(rule.get("allowance", rule.get("allowance_per_line")))
        return figure if allowed is None else max(figure - allowed * part, 0)

    def priced(self, left):
        rule, amount, below = self.rule, 0, 0
        for band in rule.get("bands", [rule]) if left else ():
            top = min(left, band.get("up_to", left))
            if rule.get("banding", "graduated") == "graduated":
                amount += (top - below) * self.rate(band)
            elif top == left:
                amount = self.rate(band) * (left if rule["banding"] == "volume" else 1)
            if (below := top) == left:
                break
        return amount

    def rate(self, band):
        if "item" not in band:
            return self.view.of(band.get("percent", 100)) / 100
        times = TIMES_A_YEAR.get(self.view.unit(band["item"]))
        return self.view.price(band["item"]) * (Fraction(times * self.months, 12) if times else 1)

    def lines(self, keys, day):
        return self.rater.chosen(keys.get("lines", {}), day, self.first)

    def count(self, keys, day, share=None):
        lines = self.lines(keys, day).values()
        counted = (one for one in lines if self.rater.view(self.first, one).holds(share or {}))
        return Fraction(sum(one.quantity for one in counted))

    def figure(self, keys, service=None, share=None):
        return Fraction(sum(getattr(self, f"_{keys['of']}")(keys, service, share or {})))

    def _lines(self, keys, service, share):
        on = {"first-day": self.days[:1], "last-day": [self.end - DAY], "average": self.days}
        return (self.count(keys, day, share) / len(on[keys["on"]]) for day in on[keys["on"]])

    def _orders(self, keys, service, share):
        for line, events in self.rater.world.lives.items():
            for n, event in enumerate(events):
                view = View.at(self.rater.world, event, events[:n] if line else [])
                if event.is_seen and event.day in self.days and view.operator == self.view.operator:
                    yield view.holds(keys["orders"]) and view.holds(share)

    def _readings(self, keys, service, share):
        for (number, day), quantity in self.rater.records.readings.items():
            line = self.rater.world.measured(number, day)
            if day in self.days and service in (None, line) and line in self.lines(keys, day):
                yield Fraction(quantity)

    def _spend(self, keys, service, share):
        def counts(line):
            return self.rater.view(self.first, line).applies(keys.get("lines", {}))

        for line, events in self.rater.world.lives.items():
            if service in (None, line):
                yield from (one.amount for one in self.rater.runs(events, self.days, counts))
        for group in ((f"measure:{code}", None) for code in keys.get("plus", [])):
            if group in self.rater.waiting:
                raise Waits
            yield from (
                c.amount for c in self.rater.charges[group] if self.first <= c.first < self.end
            )
