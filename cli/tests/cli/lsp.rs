//! The language server, through its protocol.

use std::io::BufReader;
use std::process::{Child, ChildStdout};

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use crate::Folder;

const HOST: &str = "// Makes a unit.\nprocedure spawn(kind: text, var count: integer, hp := 10)";
const SHAPES: &str = "// A place on the board.\nexport type Point = record x, y: real end";

struct Client {
    server: Child,
    replies: BufReader<ChildStdout>,
    folder: Folder,
    version: i32,
}

impl Client {
    fn start() -> Client {
        let folder = Folder::with(&[("game.d.tct", HOST), ("scripts/shapes.tct", SHAPES)]);
        let mut server = folder.start(&["lsp"]);
        let mut client = Client { replies: BufReader::new(server.stdout.take().unwrap()), server, folder, version: 0 };
        let reply = client.request("initialize", json!({ "rootUri": client.uri(""), "capabilities": {} }));
        assert_eq!(reply["result"]["capabilities"]["hoverProvider"], true);
        client.notify("initialized", json!({}));
        client
    }

    fn uri(&self, file: &str) -> String {
        let path = self.folder.0.join(file).display().to_string().replace('\\', "/").replace(' ', "%20");
        format!("file:///{}", path.trim_start_matches('/'))
    }

    fn document(&self) -> Value {
        json!({ "uri": self.uri("scripts/main.tct"), "version": self.version })
    }

    fn send(&mut self, message: impl Into<Message>) {
        message.into().write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn receive(&mut self) -> Value {
        serde_json::to_value(Message::read(&mut self.replies).unwrap().expect("the server is alive")).unwrap()
    }

    fn notify(&mut self, method: &str, parameters: Value) {
        self.send(Notification::new(method.to_owned(), parameters));
    }

    fn request(&mut self, method: &str, parameters: Value) -> Value {
        self.send(Request::new(1.into(), method.to_owned(), parameters));
        self.receive()
    }

    /// Gives the document this text, and returns its diagnostics.
    fn edit(&mut self, text: &str) -> Value {
        self.version += 1;
        let mut document = self.document();
        if self.version == 1 {
            document["text"] = text.into();
            self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        } else {
            self.notify(
                "textDocument/didChange",
                json!({ "textDocument": document, "contentChanges": [{ "text": text }] }),
            );
        }
        self.receive()["params"]["diagnostics"].take()
    }

    /// Asks about the place of the `¦` in `text`.
    fn ask(&mut self, method: &str, text: &str) -> Value {
        self.edit(&text.replace('¦', ""));
        let before: Vec<_> = text.split('¦').next().unwrap().split('\n').collect();
        let position =
            json!({ "line": before.len() - 1, "character": before[before.len() - 1].encode_utf16().count() });
        let parameters = json!({ "textDocument": self.document(), "position": position });
        self.request(&format!("textDocument/{method}"), parameters)["result"].take()
    }

    fn labels(&mut self, text: &str) -> Vec<String> {
        let items = self.ask("completion", text);
        items.as_array().unwrap().iter().map(|item| item["label"].as_str().unwrap().to_owned()).collect()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        // The server ends when its input does.
        self.server.wait().unwrap();
    }
}

#[test]
fn diagnostics_follow_the_text() {
    let mut client = Client::start();
    let found = client.edit("var n := 0\r\nwriteln(\"🎲\" == \"é\")\r\nspawn(\"orc\", n, hq := 1)");
    assert_eq!(
        found[0]["range"],
        json!({ "start": { "line": 1, "character": 13 }, "end": { "line": 1, "character": 15 } })
    );
    assert!(found[1]["message"].as_str().unwrap().contains("`hp`"), "{found}");
    assert_eq!(client.edit("import shapes\nvar p: shapes.Point"), json!([]));

    client.folder.write("scripts/shapes.tct", b"export type Point = nothing");
    client.notify("textDocument/didSave", json!({ "textDocument": { "uri": client.uri("scripts/shapes.tct") } }));
    let found = client.receive()["params"]["diagnostics"][0].take();
    assert!(found["message"].as_str().unwrap().starts_with("in shapes.tct: "), "{found}");

    client.notify("textDocument/didClose", json!({ "textDocument": client.document() }));
    assert_eq!(client.receive()["params"]["diagnostics"], json!([]));
}

#[test]
fn hover_shows_the_declaration_and_its_comments() {
    let mut client = Client::start();
    let mut hover = |text| client.ask("hover", text)["contents"]["value"].take();
    let spawn = "```tercet\nprocedure spawn(kind: text, var count: integer, hp: integer := 10)\n```\n\nMakes a unit.";
    assert_eq!(hover("if 1 + then\nsp¦awn("), spawn);
    assert_eq!(hover("var zoë := [1.5]\nwriteln(\"🎲\", zo¦ë)"), "```tercet\nvar zoë: list of real\n```");
    assert_eq!(hover("[1].pu¦sh(2)"), "```tercet\npush(value)\n```\n\nAdds the value at the end.");
    assert_eq!(hover("writeln(1) ¦ "), Value::Null);
}

#[test]
fn definitions_are_found_in_any_file() {
    let mut client = Client::start();
    for (text, file, line, character) in [
        ("var n := 1\nprocedure f(n: real): real = ¦n", "scripts/main.tct", 1, 12),
        ("import shapes\nvar p: shapes.Po¦int", "scripts/shapes.tct", 1, 12),
        ("import shapes\nvar p: shapes.Point\nwriteln(p.¦y)", "scripts/shapes.tct", 1, 30),
        ("import sha¦pes", "scripts/shapes.tct", 0, 0),
        ("spawn¦", "game.d.tct", 1, 10),
    ] {
        let found = client.ask("definition", text);
        assert!(found["uri"].as_str().is_some_and(|uri| uri.ends_with(file)), "{text}: {found}");
        assert_eq!(found["range"]["start"], json!({ "line": line, "character": character }), "{text}");
    }
}

#[test]
fn completion_offers_what_fits() {
    let mut client = Client::start();
    assert_eq!(client.labels("import shapes\nvar p: shapes.Point\nif p.¦\n"), ["x", "y"]);
    assert_eq!(client.labels("import shapes\nvar p: shapes.P¦"), ["Point"]);
    assert_eq!(client.labels("spawn(\"orc\", ¦")[..2], ["count :=", "hp :="]);
    assert_eq!(client.labels("var n := 0\nspawn(\"orc\", count := n, h¦)")[..2], ["hp :=", "n"]);
    let members = client.labels("var xs := [1]\nxs.¦");
    assert!(["push", "sort"].iter().all(|name| members.contains(&name.to_string())), "{members:?}");

    let names = client.labels("procedure a(hidden: real) end\nprocedure b(near: real)\n  ¦\nend");
    let has = |name: &str| names.iter().any(|found| found == name);
    assert!(["near", "a", "spawn", "writeln", "while"].into_iter().all(has) && !has("hidden"), "{names:?}");
}

#[test]
fn signature_help_marks_the_formal_being_bound() {
    let mut client = Client::start();
    for (text, formal) in [
        ("spawn(¦", "kind: text"),
        ("spawn(\"orc\", ¦)", "var count: integer"),
        ("spawn(\"orc\", ¦\nvar later := 1", "var count: integer"),
        ("spawn(hp := len(\"a\") + 1¦, kind := \"orc\")", "hp: integer := 10"),
        ("type T = object method hit(amount := 1) end end\nnew(T).hit(¦)", "amount: integer := 1"),
    ] {
        let help = client.ask("signatureHelp", text);
        let (signature, active) = (&help["signatures"][0], help["activeParameter"].as_u64().expect(text) as usize);
        let [start, end] =
            [0, 1].map(|side| signature["parameters"][active]["label"][side].as_u64().expect(text) as usize);
        assert_eq!(&signature["label"].as_str().unwrap()[start..end], formal);
    }
    assert_eq!(client.ask("signatureHelp", "spawn(len(¦")["signatures"][0]["label"], "len(x): integer");
    assert_eq!(client.ask("signatureHelp", "spawn()¦"), Value::Null);
}

#[test]
fn wrong_requests_are_answered_and_shutdown_is_clean() {
    let mut client = Client::start();
    assert_eq!(client.request("textDocument/rename", json!({}))["error"]["code"], -32601);
    assert_eq!(client.request("textDocument/hover", json!({ "position": 3 }))["result"], Value::Null);
    client.request("shutdown", Value::Null);
    client.notify("exit", Value::Null);
    assert!(client.server.wait().unwrap().success());
}
