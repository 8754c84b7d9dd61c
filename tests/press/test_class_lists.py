"""Class lists are read as people write them, and one that could be read two ways is refused."""

import pytest

from instar_press.course.class_lists import read_class_list
from instar_press.course.handouts import file_stem
from instar_press.course.students import Student
from instar_press.errors import CommandError

NAMES = [Student("Ana Díaz"), Student("Ben Ode")]
IN_FULL = [Student("Ana Díaz", "0101", "a@x.org"), Student("Ben Ode", "0102", "b@x.org")]


@pytest.fixture
def read(tmp_path):
    def students(content, **named):
        path = tmp_path / "class.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_class_list(path, named)[0]

    return students


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    assert read("name\r\nAna Díaz\r\n\r\n Ben  Ode \r\n".encode(encoding)) == NAMES


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Ana Di\u0301az\nBen Ode", NAMES),
        ("Nom;Prénom;Groupe\nDíaz;Ana;A\n;;\nOde;Ben", NAMES),
        ("Biology 301,\n\nSurname,Name\nDíaz,Ana\nOde,Ben", NAMES),
        (
            "E-mail,Last name,Student ID,First name\na@x.org,Díaz,0101,Ana\nb@x.org,Ode,0102,Ben",
            IN_FULL,
        ),
        ("0101\tAna\tDíaz\ta@x.org\n0102\tBen\tOde\tb@x.org", IN_FULL),
        ("sep=;\nid;name;email\n0101;Ana Díaz;a@x.org\n0102;Ben Ode;b@x.org", IN_FULL),
        (
            'name\nDíaz, Ana\n"Ode, Ben"\n李明',
            [Student(n) for n in ("Díaz, Ana", "Ode, Ben", "李明")],
        ),
        ("name,id\nAl,1\nAl,2\nAl,1", [Student("Al", "1"), Student("Al", "2")]),
        ("name;\nAna Díaz;\nBen Ode;", NAMES),
        ("id,name\n---,---\n1042.0,Al", [Student("Al", "1042")]),
        ("email\na@x.org", [Student("a@x.org", email="a@x.org")]),
    ],
)
def test_layouts(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no students"),
        ("name\n", "no students"),
        ("name\nAl\nBo\nal", "rows 2 and 4 are both"),
        ("id,name\n007,Al\n7,Bo", "an id of their own"),
        ("Díaz,Ana\nOde,Ben", "several ways"),
        ("1,Ana\n2,Ben", "several ways"),
        ("id,name\n1,Díaz, Ana", "row 2 has more cells"),
        ('name\n"Al\nBo\nCy', "row 2 .* not closed"),
        ("id,student id,name\n1,2,Al", "could each be the id"),
        ("Nimi,Sähköposti\nAna,a@x.org", r"2  Sähköposti  \(a@x.org\)"),
        ("Vorname,Nachname,Kennung\nA,B,ab1\nA,B,ab2", r"(?s)both A B.*3  Kennung"),
        ("name,id,login\nAl,1,a\nAl,1,b", "an id of their own"),
        ("name,group\nAl,A\n,B", "row 3 has no name"),
        ("name\nИван".encode("cp1251"), "CSV UTF-8"),
        (b"PK\x03\x04", "workbook"),
        pytest.param("name\n" + "".join(f"S{n}\n" for n in range(1001)), "over 1000", id="long"),
    ],
)
def test_what_is_refused(read, content, cause):
    with pytest.raises(CommandError, match=cause):
        read(content)


def test_a_list_that_version_3_took_is_taken_and_its_doubtful_heading_shown(tmp_path):
    (path := tmp_path / "class.csv").write_text("Prénom,Nom de famille\nAna,Díaz\nBen,Ode", "utf-8")
    students, remarks = read_class_list(path)
    assert students == [Student("Ana"), Student("Ben")]
    assert "2  Nom de famille  (Díaz)" in remarks[-1]


def test_the_lecturer_names_the_columns(read):
    text = "Номер;Имя;Фамилия;Почта\n0101;Ana;Díaz;a@x.org\n0102;Ben;Ode;b@x.org"
    assert read(text, id="номер", first="Имя", last="3", email="4") == IN_FULL
    assert read(text, id="1", first="2", last="3", email="4") == IN_FULL
    with pytest.raises(CommandError, match='no column is called "Nimi"'):
        read(text, name="Nimi")
    with pytest.raises(CommandError, match="needs a header"):
        read(text.partition("\n")[2], name="2")


def test_every_identifier_is_kept(read):
    (student,) = read("id,student id,name,Username,Courriel\n1,2,Al,al,a@x.org", id="student id")
    assert student == Student("Al", "2")
    assert student.other_ids == {"id": "1", "login": "al", "email": "a@x.org"}


def test_canvas_in_another_language_with_the_names_apart(read):
    (student,) = read(
        "LastName;FirstName;ID;SIS User ID;SIS Login ID;Section;Set 1 (1)\n;;;;;;Muted\n"
        f"    Points Possible;;;;;;10,00\nOne;Student;41;S1;one;A;\nprueba;De;49;;{'3f' * 20};A;"
    )
    assert student == Student("Student One", "41")
    assert student.other_ids == {"canvas": "41", "id": "S1", "login": "one"}


@pytest.mark.parametrize(
    ("text", "identity"),
    [
        ("Last Name,First Name,Username,Student ID\nOne,Student,one,", "student one"),
        ("Last Name,First Name,Username,Email\nOne,Student,one,a@x.org", "one"),
        ("Identifier,Full name,Email address\nParticipant 3,Student One,A@x.org", "a@x.org"),
        ("Vorname,Nachname,E-Mail-Adresse\nStudent,One,a@x.org", "student one"),
        ("Student,ID,SIS Login ID\nStudent One,041,one", "41"),
    ],
)
def test_the_problems_depend_on_what_they_did_in_version_3(read, text, identity):
    assert [student.identity for student in read(text)] == [identity]


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("../x", "x-abcdef"),
        ("CON", "CON-abcdef"),
        ("=1+1", "1-1-abcdef"),
        ("???", "abcdef"),
        ("प्रिया Díaz", "प्रिया-Díaz-abcdef"),
        ("李" * 300, "李" * 13 + "-abcdef"),
    ],
)
def test_a_name_makes_a_safe_file_name(name, stem):
    assert file_stem(Student(name), "abcdef012345") == stem
