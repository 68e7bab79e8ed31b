"""Recording and reading faults."""

from wholesale.access.roles import BILLING

FAULTS = "/api/v1/faults/"


def test_a_fault_is_recorded_restored_and_seen_only_by_whoever_had_the_line(world):
    staff = world.clients[BILLING]
    given = {"provider": "open-eir", "fault": "F2", "service": "021", "reported": "2018-06-20"}
    made = staff.post(FAULTS, given, format="json")
    assert (made.status_code, made.data["operator"]) == (201, world.birch.pk)
    assert staff.post(FAULTS, given, format="json").data["errors"][0]["field"] == "fault"

    own = f"{FAULTS}{made.data['id']}/"
    early = staff.patch(own, {"restored": "2018-06-19"}, format="json")
    assert (early.status_code, early.data["errors"][0]["field"]) == (400, "restored")
    assert staff.patch(own, {"restored": "2018-06-25"}, format="json").data["status"] == "restored"

    def seen(client, query=""):
        return [one["fault"] for one in client.get(FAULTS + query).data["results"]]

    assert (seen(world.clients["alder"]), seen(world.clients["birch"])) == (["F1"], ["F2"])
    assert seen(staff, "?status=open") == seen(staff, f"?operator={world.alder.pk}") == ["F1"]
