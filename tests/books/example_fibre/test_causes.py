"""What a corrected measure names as its cause."""


def test_a_file_of_readings_is_named_only_by_a_measure_that_reads_it(office):
    orders = "order,operator,type,service,product,completed\n"
    readings = "service,time,meter,quantity\nW1,2025-01-10,gb,"
    office.operators("oak", start="2025-01-01")
    office.load("terms", "operator,term,value,from\noak,monthly-minimum,100,2025-01-01")
    office.load("orders", orders + "A1,oak,provide,W1,wireless,2025-01-01")
    office.load("readings", readings + "300")
    office.bill("2025-02")
    office.load("readings", readings + "200")
    office.load("orders", orders + "A2,oak,provide,L1,copper,2025-01-01")
    office.bill("2025-03")

    minimum = office.charges("2025-03", kind="commitment", amount=-15).get().explanation
    assert "Order A2 was entered" in minimum and "readings" not in minimum
    usage = office.charges("2025-03", kind="usage", amount=-5).get().explanation
    assert "A file of readings was loaded" in usage
