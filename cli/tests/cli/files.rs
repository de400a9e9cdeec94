//! Sources and input as people save them.

use crate::Folder;

const SCRIPT: &str = "var zoë := \"🎲\"\n\tif true then\n\t\twriteln(zoë)\n\tend";

fn encodings(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |order: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(order).collect();
    let mut all =
        [format!("\u{feff}{text}"), text.replace('\n', "\r\n"), text.replace('\n', "\r")].map(Vec::from).to_vec();
    all.extend([text.into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]);
    all
}

#[test]
fn a_source_means_the_same_in_every_encoding() {
    let (folder, file) = (Folder::with(&[("mes jeux/main.tct", "import été")]), "mes jeux/été.tct");
    for bytes in encodings(SCRIPT) {
        folder.write(file, &bytes);
        folder.feed(&["run", file], b"").prints("🎲\n");
        folder.feed(&["run", "mes jeux/main.tct"], b"").prints("🎲\n");
        folder.feed(&["run", "-"], &bytes).prints("🎲\n");
    }
    for bytes in encodings(&format!("{SCRIPT}\nwriteln(zoë == \"é\")")) {
        folder.write(file, &bytes);
        let ran = folder.feed(&["check", "--message-format", "short", file], b"");
        ran.fails(3, "mes jeux/été.tct:5:13: error: equality is written `=`");
    }
}

#[test]
fn latin1_is_modula3_only() {
    let folder = Folder::with(&[("main.tct", "import a")]);
    folder.write("Main.m3", b"MODULE Main; IMPORT IO, Fmt; (* Zo\xeb *) BEGIN IO.Put(Fmt.Int(ORD('\xe9'))) END Main.");
    folder.tercet("run Main.m3").prints("233");
    folder.write("a.tct", b"\nwriteln(\"Zo\xeb\")");
    folder.tercet("run --message-format short a.tct").fails(3, "a.tct:2:12: error: byte 0xEB is not valid UTF-8");
    folder.tercet("run main.tct").fails(3, "byte 0xEB");
}

#[test]
fn read_takes_input_in_every_encoding() {
    let folder = Folder::with(&[("a.tct", "var n: integer\nvar s: text\nread(n, s)\nwriteln(n + 1, s)")]);
    for bytes in encodings("41\nzoë\n") {
        folder.feed(&["run", "a.tct"], &bytes).prints("42zoë\n");
    }
}

#[test]
fn a_module_on_the_path_implements_an_interface_unless_it_has_its_own() {
    let folder = Folder::with(&[
        ("Main.m3", "MODULE Main; IMPORT IO, Log; BEGIN IO.PutInt(Log.n) END Main."),
        ("Log.i3", "INTERFACE Log; VAR n := 1; END Log."),
        ("plain/Log.m3", "MODULE Log; BEGIN n := 2 END Log."),
        ("other/Log.i3", "INTERFACE Log; VAR m: INTEGER; END Log."),
        ("other/Log.m3", "MODULE Log; BEGIN m := 3 END Log."),
    ]);
    folder.tercet("run -I plain Main.m3").prints("2");
    folder.tercet("run -I other Main.m3").prints("1");
}

#[test]
fn modula3_cannot_call_a_script_that_has_not_started() {
    let folder = Folder::with(&[
        ("game.tct", "import Early\nvar xs := [1]\nexport procedure size(): integer = len(xs)"),
        ("Early.i3", "INTERFACE Early; END Early."),
        ("Early.m3", "MODULE Early; IMPORT game; BEGIN EVAL game.size() END Early."),
    ]);
    folder.tercet("run game.tct").fails(3, "Modula-3 cannot import the script `game`");
}
