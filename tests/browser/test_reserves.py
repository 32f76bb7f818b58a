import numpy as np

# Incremental, with decimal commas and the future as zeros. Factors 2.5, 1.4 and 1.1.
TRIANGLE = """Feuer;;;;;
Schadenjahr;Prämie;12;24;36;48
2020;500,0;100,0;100,0;100,0;30,0
2021;600,0;100,0;200,0;100,0;0
2022;1.000,0;200,0;300,0;0;0
2023;900,0;160,0;0;0;0
"""


def test_an_uploaded_triangle_changes_the_study(visit, tmp_path):
    path = tmp_path / "feuer.csv"
    path.write_text(TRIANGLE.replace("Feuer", "Feuer inkrementell"), encoding="cp1252")
    user = visit(page="reserves")
    user.upload("Upload a triangle", path)
    user.sees("766.00")
    user.sees("Amounts are incremental")
    ratios = user.layers(".link-ratios")[1]["data"]["text"]
    assert sorted(map(float, ratios)) == [1.1, 1.333, 1.5, 2, 2.5, 3]
    for plot in (".development-curves", ".reserve-methods"):
        assert user.layers(plot)
    assert np.sum(user.layers(".reserve-bootstrap")[0]["data"]["top"]) > 0.99

    # The last origin now ends at 160 × 2 × 1.54 = 492.8, and all four at 2,032.8.
    user.type("12–24", 2)
    user.sees("642.80")
    user.type("Expense ratio", "20%")
    user.sees("18.1%")
    user.press("Use this loss ratio")
    user.sees("now has a loss ratio of 67.8%")
    user.sees("The study's θ is 18.1%")


def test_a_spoilt_cell_is_named_as_text(visit, tmp_path):
    path = tmp_path / "spoilt.csv"
    path.write_text("AY,1,2,3\n2020,100,<b>lost</b>,165\n2021,110,170,\n2022,120,,\n")
    user = visit(page="reserves")
    user.upload("Upload a triangle", path)
    user.sees('row 2, column 3 (origin 2020) holds "<b>lost</b>"')
    user.press("Example")
    user.sees("Ultimate loss ratio")
