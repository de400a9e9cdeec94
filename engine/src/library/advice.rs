//! What to say about a name that the library lacks, but that programmers bring from elsewhere.

use crate::types::TypeId;

/// Why a library interface lacks a name that Modula-3 programs may expect of it.
pub fn refusal(interface: &str, name: &str) -> Option<&'static str> {
    match (interface, name) {
        ("Thread", "Fork" | "Join" | "AlertJoin" | "Wait" | "AlertWait")
        | ("Thread", "GetDefaultStackSize" | "MinDefaultStackSize" | "IncDefaultStackSize") => {
            Some("OS threads are not supported: an engine is one thread")
        }
        ("Process", "T" | "Create" | "Wait" | "GetID") => Some("starting another process is not supported"),
        _ => None,
    }
}

/// Whether a call in another language may start with this name.
pub fn is_foreign(name: &str) -> bool {
    converted_type(name).is_some()
        || procedure_template(name).is_some()
        || matches!(name, "range" | "console" | "io" | "System" | "Math" | "table" | "string")
}

/// The type that another language's procedure converts its actual to.
pub fn converted_type(procedure: &str) -> Option<TypeId> {
    Some(match procedure {
        "int" | "parseInt" | "atoi" | "StrToInt" => TypeId::INTEGER,
        "double" | "parseFloat" | "tonumber" | "Number" | "atof" => TypeId::REAL,
        "str" | "string" | "String" | "tostring" | "IntToStr" => TypeId::TEXT,
        "bool" | "Boolean" => TypeId::BOOLEAN,
        _ => return None,
    })
}

/// What a script calls in place of another language's procedure: a name, or a template for the whole call, in which
/// `#0` stands for the first actual and `@0` for that as an operand.
pub fn procedure_counterpart(procedure: &str) -> Option<String> {
    Some(match procedure.split_once('.') {
        Some(("Math", name @ ("floor" | "round" | "trunc" | "abs" | "min" | "max"))) => name.to_owned(),
        Some(("Math", name @ ("sqrt" | "pow" | "sin" | "cos" | "tan" | "atan2" | "exp" | "log" | "hypot"))) => {
            format!("math.{name}")
        }
        Some(("string", name @ ("upper" | "lower" | "reverse"))) => format!("@0.{name}()"),
        _ => procedure_template(procedure)?.to_owned(),
    })
}

fn procedure_template(procedure: &str) -> Option<&'static str> {
    Some(match procedure {
        "console.log" | "System.out.println" => "writeln",
        "io.write" => "write",
        "Math.ceil" => "ceiling",
        "Math.random" => "random.uniform",
        "string.len" => "len",
        "string.rep" => "@0.repeat(#1)",
        "table.insert" => "@0.push(#1)",
        "table.concat" => "@0.join(#1)",
        "table.sort" => "@0.sort()",
        "sum" => "@0.sum()",
        "pairs" | "ipairs" | "enumerate" | "Some" => "#0",
        "input" | "io.read" => "sys.read_line() ?? \"\"",
        "error" | "panic" => "raise RuntimeError(#0)",
        _ => return None,
    })
}

/// A template for the call of another language's method, whose first part is the receiver.
pub fn method_template(receiver: &str, name: &str) -> Option<&'static str> {
    Some(match (receiver, name.to_lowercase().replace('_', "").as_str()) {
        ("texts" | "lists" | "maps" | "array", "len" | "length" | "size" | "count") => "len(#0)",
        ("texts" | "lists" | "maps", "isempty" | "empty") => "len(#0) = 0",
        ("lists" | "array", "iter" | "intoiter") | ("maps", "items" | "entries" | "iter") => "#0",
        ("lists", "first") => "#0[0]",
        ("lists", "last") => "#0[len(#0) - 1]",
        ("texts", "charat") => "#0[#1]",
        ("maps", "has" | "haskey" | "containskey") | ("array", "contains" | "includes") => "@1 in #0",
        ("maps", "insert" | "set" | "put") => "#0[#1] := #2",
        ("optional", "unwrapor" | "orelse") => "#0 ?? @1",
        ("optional", "issome") => "#0 != nil",
        ("optional", "isnone") => "#0 = nil",
        ("number", "abs") => "abs(#0)",
        ("number", "floor") => "floor(#0)",
        ("number", "round") => "round(#0)",
        ("number", "min") => "min(#0, #1)",
        ("number", "max") => "max(#0, #1)",
        ("number", "sqrt") => "math.sqrt(#0)",
        ("number", "pow" | "powf" | "powi") => "math.pow(#0, #1)",
        (_, "tostring") => "$\"{#0}\"",
        _ => return None,
    })
}

/// What a script writes for a name from the library of Lua, Rust, Python or JavaScript.
pub fn counterpart(module: &str, name: &str) -> Option<&'static str> {
    Some(match (module, name.to_lowercase().replace('_', "").as_str()) {
        ("texts", "toupper" | "touppercase" | "uppercase") => "`upper`",
        ("texts", "tolower" | "tolowercase" | "lowercase") => "`lower`",
        ("texts", "indexof" | "index") => "`find`",
        ("texts", "substring" | "substr" | "slice") => "`sub(from, count)`",
        ("texts", "strip") => "`trim`",
        ("texts", "includes") => "`contains`",
        ("texts", "gsub" | "replaceall") => "`replace`",
        ("texts", "rep") => "`repeat`",
        ("texts", "splitlines") => "`lines`",
        ("texts", "splitwhitespace") => "`words`",
        ("texts", "parse" | "toint" | "tonumber" | "tofloat") => "`to_integer` or `to_real`",
        ("texts", "format") => "an interpolation: `$\"hp {hp}\"`",
        ("lists", "append" | "add" | "pushback") => "`push`",
        ("lists", "includes" | "has") => "`contains`",
        ("maps", "delete" | "erase") => "`remove`",
        ("lists" | "maps", "clone") => "`copy`",
        ("lists", "find" | "position" | "index") => "`index_of`",
        ("lists", "reduce" | "max" | "min") => "`fold(start, combine)`",
        ("lists", "shuffle") => "`random.shuffle(xs)`",
        ("math", "abs" | "min" | "max" | "trunc") => "the built-in function, without `math.`",
        ("math", "ln") => "`log`",
        ("math", "huge" | "infinity") => "`inf`",
        ("math", "random") => "the module `random`",
        ("bits", "shl" | "lshift") => "`shift_left`",
        ("bits", "shr" | "rshift") => "`shift_right`",
        ("random", "random" | "real" | "float") => "`uniform`",
        ("random", "integer" | "range" | "randint" | "between") => "`int(low, high)`",
        ("random", "boolean" | "bool") => "`chance`",
        ("json", "stringify" | "encode" | "dumps" | "tostring") => "`write`",
        ("json", "decode" | "loads" | "fromstr") => "`parse`, or `read[T]` for a type of your own",
        ("sys", "args" | "argv") => "`arguments()`",
        ("sys", "env" | "getenv") => "`environment(name)`",
        ("sys", "now") => "`time` or `clock`",
        ("sys", "sleep") => "the built-in `wait(milliseconds)`",
        _ => return None,
    })
}
