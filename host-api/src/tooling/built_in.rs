//! What an editor says of the built-in procedures and methods, which no source declares.

use tercet_engine::compile::SymbolKind;

type Entry = (&'static str, &'static str);

const PROCEDURES: &[Entry] = &[
    ("abs(x)", "The magnitude of a number."),
    ("adrsize(x): integer", "The size of a variable or type, in bytes."),
    ("assert(condition: boolean, why := \"\")", "A runtime error unless the condition holds."),
    ("bitsize(x): integer", "The size of a variable or type, in bits."),
    ("bytesize(x): integer", "The size of a variable or type, in bytes."),
    ("cap(c: char): char", "The character in upper case."),
    ("ceiling(x: real): integer", "The least integer that is not below `x`."),
    ("chr(code: integer): char", "The character with this code."),
    ("dec(var v, n := 1)", "Counts an ordinal variable down."),
    ("first(x)", "The least value of a type, or the first index of an array."),
    ("float(x, T := real)", "The number as a `T`."),
    ("floor(x: real): integer", "The greatest integer that is not above `x`."),
    ("inc(var v, n := 1)", "Counts an ordinal variable up."),
    ("istype(x, T): boolean", "Whether a reference or an `any` holds a `T`."),
    ("last(x)", "The greatest value of a type, or the last index of an array."),
    ("len(x): integer", "How many characters, elements or entries a text, array, list or map has."),
    ("max(x, y)", "The greater of two values; `max(T)` is the greatest of an ordinal type."),
    ("min(x, y)", "The lesser of two values; `min(T)` is the least of an ordinal type."),
    ("narrow(x, T): T", "A reference or an `any` as a `T`. It is a runtime error if it holds none."),
    ("new(T, ...): T", "A new object or referent. Fields follow as `name := value`, or an open array's length."),
    ("number(x): integer", "How many values an ordinal type has, or how many elements an array."),
    ("odd(x: integer): boolean", "Whether the number is odd."),
    ("ord(x): integer", "The position of a value in its ordinal type."),
    ("read(...)", "Reads integers, reals, characters and words from the input into the variables given."),
    ("round(x: real): integer", "The nearest integer."),
    ("subarray(a, from: integer, count: integer)", "That stretch of an array itself, not a copy, counted from 0."),
    ("trunc(x: real): integer", "The number without its fraction."),
    ("typecode(x): integer", "A number that tells a reference's type from all others."),
    ("val(i: integer, T): T", "The value at this position in an ordinal type."),
    ("wait(ms)", "Lets other tasks run for this many milliseconds of the engine's clock."),
    ("write(...)", "Writes any number of values, with nothing between them."),
    ("writeln(...)", "Writes any number of values, with nothing between them, and ends the line."),
];

const METHODS: &[Entry] = &[
    ("clear()", "Removes everything."),
    ("get(key, default)", "The key's value, or `default` if the map lacks it."),
    ("insert(index: integer, value)", "Puts the value at this index, and moves the rest up."),
    ("pop()", "Removes the last element and gives it."),
    ("push(value)", "Adds the value at the end."),
    ("remove(index)", "Removes a list's element and gives it. A map has `remove(key)`."),
];

/// How a built-in procedure or method is called in a script, and what it does. The name may be Modula-3's.
pub(super) fn describe(name: &str, kind: SymbolKind) -> Option<Entry> {
    let entries = match kind {
        SymbolKind::Procedure => PROCEDURES,
        SymbolKind::Method => METHODS,
        _ => return None,
    };
    entries.iter().copied().find(|(call, _)| call.split('(').next().is_some_and(|own| own.eq_ignore_ascii_case(name)))
}

#[cfg(test)]
mod tests {
    use tercet_engine::check::builtin_names;
    use tercet_engine::source::Spelling;

    #[test]
    fn every_procedure_described_exists() {
        for (call, _) in super::PROCEDURES {
            assert!(builtin_names(Spelling::Script).any(|name| call.starts_with(&format!("{name}("))), "{call}");
        }
    }
}
