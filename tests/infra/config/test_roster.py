import openpyxl
import pytest

from openbell.errors import InputError
from openbell.infra.config.load import read_settings, to_config
from openbell.infra.config.roster import read_roster
from openbell.infra.files.notices import collected

PLAIN = "User,Name,Firm,Cash,Max position\ns1,Student One,AAAA,10000,1500\n"
ONE = {"S1": {"name": "Student One", "firm": "AAAA", "cash": "10000.00", "max_position": 1500}}


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "roster.csv").write_bytes(text.encode(encoding))
        return read_roster(tmp_path / "roster.csv")

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n"),
        "FIN101,,,,\n\n" + PLAIN + ",,,,\nTotal,,,10000,\n",
        PLAIN + PLAIN,
        'CASH,USERNAME,name,MPID,max_position\n"$10,000.00", s1 ,Student One,aaaa,"1,500"',
        "User;Name;Firm;Starting cash ($);Max position\nS1;Student One;AAAA;10.000,00;1.500",
        "Login\tFirst name\tLast name\tRole\tFirm\tCash\tPosition limit\n"
        "s1\tStudent\tOne\tStudent\tAAAA\t10 000\t1500.0",
    ],
)
def test_a_roster_reads_the_same_however_it_was_saved(read, text, encoding):
    assert read(text, encoding) == ONE


def test_a_workbook_is_a_roster_too(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["User", "Name", "Firm", "Cash", "Max position"])
    book.active.append(["s1", "Student One", "AAAA", 10000.0, 1500])
    book.save(tmp_path / "roster.xlsx")
    assert read_roster(tmp_path / "roster.xlsx") == ONE


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("User,Cash\ns1,100\nS1,200", ":3: the user S1 is given twice, first on line 2"),
        ("Name,Id\nA Person,1\nA Person,2", ":3: .* add a User column"),
        ("User\nstudent1", ":2: 'student1' is not a user"),
        ("User,Cash\n,100", ":2: the user is missing"),
        ("User\nadmin", ":2: ADMIN is the operator's name"),
        ("User,Firm\ns1,Team 1", ":2: firm: 'Team 1' is not a firm"),
        ("User,Cash\ns1,0", ":2: cash: 0 is not more than 0"),
        ("User,Cash\ns1,10.000", ":2: cash: 10.000 could have a decimal point"),
        ("User,Cash\ns1,$10,000.00", ":2: .* put quotes"),
        ("User,Cash,Max position\ns1,$10,500,", ":2: .* put quotes"),
        ("User,Cash,Notes\ns1,10,500", ":2: .* put quotes"),
        ("User,Max position\ns1,1.5", ":2: max_position: 1.5 is not a whole number"),
        ("User,Read only\ns1,maybe", ":2: read_only: 'maybe' is not yes or no"),
        ("User,Csah\ns1,100", "'Csah' is not known; did you mean cash"),
        ("User,Password\ns1,SECRET", "holds no plain passwords"),
        ("s1,AAAA,100", ":1: .* name the columns in a header"),
        ("User,Cash\n", "nobody under it"),
    ],
)
def test_a_mistake_is_named_with_its_line(read, text, problem):
    with pytest.raises(InputError, match=problem):
        read(text)


def test_made_up_users_and_firms_do_not_depend_on_the_other_rows(read):
    names = [f"Student {number}" for number in range(30)] + ["Étudiant Un", "学生", "bot7"]
    everyone = read("\n".join(["Name", *names]))
    assert len({account["firm"] for account in everyone.values()}) == len(everyone) == 33
    assert "BOT7" in everyone
    later = read("\n".join(["Name", "Late Student", *reversed(names[1:])]))
    assert len(later.keys() & everyone.keys()) == 32
    assert all(everyone.get(user, account) == account for user, account in later.items())


def test_made_up_names_never_change_since_positions_are_stored_under_them(read):
    assert read("Name\nStudent One") == {"STNCNH": {"name": "Student One", "firm": "VFFP"}}


def test_everyone_in_a_large_class_has_a_firm_of_their_own(read):
    with collected() as notices:
        accounts = read("\n".join(["User", *(f"S{number}" for number in range(1500))]))
    assert len({account["firm"] for account in accounts.values()}) == 1500
    assert "in a Firm column" in notices[0]


def test_an_empty_limit_gets_a_notice(read):
    with collected() as notices:
        read("User,Cash,Read only\ns1,100,\ns2,,\nwatch,,yes")
    assert [each.partition(": ")[2] for each in notices] == [
        "cash is empty, and so unlimited, for S2"
    ]


def test_the_roster_is_found_beside_the_config(tmp_path):
    (tmp_path / "roster.csv").write_text(PLAIN)
    (tmp_path / "exchange.yaml").write_text("accounts: roster.csv")
    config = to_config(read_settings(tmp_path / "exchange.yaml"))
    assert list(config.logins()) == ["S1", "ADMIN"]
    assert config.account_limits()["S1"].cash == 10_000 * 10_000


def test_a_read_only_operator_does_not_take_the_place_of_one_who_can_act():
    observer = {"firm": "AAAA", "operator": True, "read_only": True}
    assert list(to_config({"accounts": {"TA": observer}}).logins()) == ["ADMIN", "TA"]
    with pytest.raises(InputError, match="cancel_on_disconnect: does not go with read_only"):
        to_config({"accounts": {"TA": observer | {"cancel_on_disconnect": True}}})
