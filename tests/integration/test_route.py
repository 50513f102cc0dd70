def test_the_path_by_names_and_numbers(shell):
    shell.write("net.txt", "oslo bergen\noslo bodø\nbodø alta\nbergen voss\nx y\n")
    lines = shell.emulate("route", "net.txt", "voss", "alta").ends().out.splitlines()
    assert lines == [
        "4 links along the tree, by the certificate of voss",
        "  names        voss → bergen → oslo → bodø → alta",
        "  numbers      4 → 2 → 1 → 3 → 5",
        "  certificate  110201000",
    ]
    assert "no path joins voss and x" in shell.emulate("route", "net.txt", "voss", "x").error(2)


def test_the_path_as_json(shell):
    route = shell.emulate("route", "example", 7, 10, "--json", "--workers", 2).json()
    assert [stop["number"] for stop in route["path"]] == [7, 3, 1, 2, 5, 10]
    assert route["certificate"] == "11101102011011000100000"
