//! Fuel counts all work that grows with the size of a value, and the same in every tier.

use std::cell::Cell;

use tercet::Result;

use crate::each_tier_unstressed;

const PLENTY: u64 = 1 << 40;

/// Asserts that `work` burns at least `least` units, each time that it runs after `setup`.
#[track_caller]
fn burns(setup: &str, work: &str, least: u64) {
    let script = format!("{setup}\nexport procedure work()\n{work}\nend");
    let first = Cell::new(None);
    each_tier_unstressed(|builder| -> Result<()> {
        let mut engine = builder.fuel(PLENTY).grant_files().grant_process().build();
        let module = engine.load("costly", &script)?;
        for _ in 0..5 {
            engine.set_fuel(PLENTY);
            module.call::<()>(&mut engine, "work", ())?;
            let burnt = PLENTY - engine.fuel().unwrap();
            assert!(burnt >= least, "`{work}` burns {burnt}");
            assert_eq!(first.replace(Some(burnt)).unwrap_or(burnt), burnt, "`{work}` burns unevenly");
        }
        Ok(())
    });
}

#[test]
fn large_values_are_paid_for_when_they_are_made_copied_or_cleared() {
    let setup = "type Big = array [1..8000] of integer
        type Holder = object big: Big end
        type Maybe = union Some(big: Big), None end
        var a, b: Big
        var bigs := [a]
        var by_key := [1: a]
        procedure take(big: Big) big[1] := 0 end
        procedure give(): Big = a
        var loose: any := give";
    let works = [
        "eval new(Holder)",
        "eval new(ref Big)",
        "var own: Big",
        "a := b",
        "take(a)",
        "eval give()",
        "eval loose()",
        "var held: any := a",
        "eval Maybe.Some(a)",
        "bigs.push(bigs.pop())",
        "by_key[1] := a",
        "for big in bigs do end",
        "eval a = b",
    ];
    works.into_iter().for_each(|work| burns(setup, work, 1000));
}

#[test]
fn a_set_is_paid_for_when_it_is_shown() {
    burns("var none: set of [1..512000]", "eval $\"{none}\"", 1000);
    burns("var none: set of [1..512000]", "write(none)", 1000);
}

#[test]
fn wide_records_are_paid_for_when_they_are_compared_or_hashed() {
    let fields: Vec<_> = (0..800).map(|number| format!("f{number}")).collect();
    let setup = format!("type Wide = record {}: text end\nvar a, b: Wide\nvar seen := [a: 1]", fields.join(", "));
    ["eval a = b", "eval a in seen"].into_iter().for_each(|work| burns(&setup, work, 100));
}

#[test]
fn long_messages_and_names_are_paid_for() {
    let works = ["try assert(false, long) except else end", "eval sys.exists(long)", "eval sys.environment(long)"];
    works.into_iter().for_each(|work| burns("import sys\nvar long := \"x\".repeat(64000)", work, 1000));
}

#[test]
fn the_removed_entries_of_a_map_are_paid_for_when_they_are_passed() {
    let setup = "var m: map integer to integer
        for i := 1 to 12000 do m[i] := i end
        for i := 1 to 8000 do eval m.remove(i) end";
    burns(setup, "for key in m do exit end", 1000);
}

#[test]
fn a_search_among_names_is_paid_for() {
    let names: Vec<_> = (0..8000).map(|number| format!("N{number}")).collect();
    let setup = format!("import json\ntype Name = {{{}}}", names.join(", "));
    burns(&setup, "eval json.read[Name](\"\\\"N7999\\\"\")", 1000);
}

#[test]
fn a_chain_of_apply_members_is_paid_for() {
    let setup = "type Link = record apply: any end
        var chain: any := procedure() end
        for i := 1 to 400 do chain := Link{chain} end";
    burns(setup, "eval chain()", 400);
}

#[test]
fn a_wide_call_through_any_is_paid_for() {
    let formals: Vec<_> = (0..200).map(|at| format!("a{at} := 1")).collect();
    let setup = format!("procedure wide({}) end\nvar loose: any := wide", formals.join(", "));
    burns(&setup, "loose()", 200);
    burns(&setup, "try loose(unknown := 1) except else end", 200);
}
