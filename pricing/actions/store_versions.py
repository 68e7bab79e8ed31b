"""Writing a book's versions to its rows."""

from collections import Counter, defaultdict
from typing import Any

from pricing.models import Rule
from pricing.rules.versions import Part, Versions, is_same, tables_of, traits_of
from wholesale.facts.audit import Author
from wholesale.models import Provider


def columns_of(provider: Provider, versions: Versions, part: Part) -> dict[str, Any]:
    """Of a set, a product or an item, as it was last changed."""
    traits = traits_of(part.table, versions[part][-1].definition)
    if part.table == "product":
        own_set = provider.product_sets.get(code=traits.set)
        return {"product_set_id": own_set.pk, **traits.model_dump(exclude={"set"})}
    return traits.model_dump(mode="json")


def store_rules(provider: Provider, versions: Versions, author: Author) -> int:
    """How many rows changed. A version keeps its row, and so its history, wherever it can."""
    wanted, stored = defaultdict(list), defaultdict(list)
    for part, version in tables_of(versions):
        wanted[part].append(version)
    for rule in provider.rules.all():
        stored[Part(rule.mechanism, rule.name)].append(rule)

    changed, positions = 0, Counter[str]()
    for part, own in wanted.items():
        position = positions[part.table] = positions[part.table] + 1
        rows = {rule.period.start: rule for rule in stored[part]}
        starts = {days.start for days, _ in own}
        spare = stored[part] = [rule for start, rule in rows.items() if start not in starts]
        for days, definition in own:
            new = Rule(provider=provider, mechanism=part.table, name=part.name)
            rule = rows.get(days.start) or (spare.pop(0) if spare else new)
            if rule.pk and is_same(rule.definition, definition):
                definition = rule.definition  # as staff wrote it
            has_moved, rule.position = rule.position != position, position
            if author.update(rule, definition=definition, **Rule.columns_for(days)):
                changed += 1
            elif has_moved:
                # Its place is no part of its history, which would otherwise say that it changed.
                Rule.objects.filter(pk=rule.pk).update(position=position)
    for rule in (rule for rules in stored.values() for rule in rules):
        author.delete(rule)
        changed += 1
    return changed
