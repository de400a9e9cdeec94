use super::sources::FILES;
use super::{native, source};
use crate::compile::{Options, RuledCall, Surroundings, compile};
use crate::program::{Body, Program};
use crate::source::{Source, Spelling};
use crate::types::TypeId;

struct LibraryAlone;

impl Surroundings for LibraryAlone {
    fn find(&mut self, _: &str, _: &Source) -> Result<Option<Source>, String> {
        Ok(None)
    }

    fn result_type(&mut self, _: &mut Program, _: RuledCall<'_>) -> Result<TypeId, String> {
        Err("the library has no type rules".into())
    }
}

#[test]
fn every_file_is_embedded() {
    let folders = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/library")).unwrap();
    for file in folders.flat_map(|folder| std::fs::read_dir(folder.unwrap().path()).unwrap()) {
        let name = file.unwrap().file_name().into_string().unwrap();
        assert!(source(&name).is_some(), "{name}");
    }
}

#[test]
fn only_whole_names_are_instances() {
    assert_eq!(source("TextIntTbl.i3").unwrap().text, "INTERFACE TextIntTbl = Table(Text, Integer) END TextIntTbl.\n");
    for name in ["Int.i3", "TextInt.i3", "IntLists.i3", "IntSeqRep.m3", "IntList.tct", "IntList", "Main.m3"] {
        assert!(source(name).is_none(), "{name}");
    }
}

#[test]
fn every_module_compiles_without_a_warning_and_has_all_its_bodies() {
    let written = FILES.iter().filter_map(|(file, _)| file.strip_suffix(".tct").or(file.strip_suffix(".i3")));
    let instances = "Word Long RealFloat LongFloat ExtendedFloat RefListSort TextArraySort CharSeq AtomIntTbl";
    let imports: String = written.chain(instances.split(' ')).map(|name| format!("import {name}\n")).collect();
    let mut program = Program::default();
    let script = Source::new("all", imports, Spelling::Script);
    let compiled = compile(&mut program, script, Options::default(), &mut LibraryAlone);
    let place = |span: crate::source::Span| {
        let source = &program.sources[span.source];
        format!("{}:{}", source.name, source.position(span.start).line)
    };
    let problems: Vec<_> = compiled.diagnostics.iter().map(|found| (place(found.span), &found.message)).collect();
    assert!(problems.is_empty(), "{problems:#?}");
    for (id, procedure) in program.procedures.iter() {
        let name = program.qualified_name(id);
        match procedure.body {
            Body::Bytecode(_) => {}
            Body::External => assert!(native(&name).is_some(), "{name} has no native"),
            // The top level of a module without statements.
            Body::Missing => assert_eq!(procedure.name, program.modules[procedure.module].name, "{name} has no body"),
        }
    }
}
