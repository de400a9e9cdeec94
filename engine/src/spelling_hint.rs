//! Finds the name that a mistyped one was meant to be.

/// Comparing takes the product of two lengths, and nobody types a longer name.
const LONGEST_SLIP: usize = 200;

/// The value of the candidate closest to `wanted`, if any is close enough to be a slip.
pub fn nearest<'a, T>(wanted: &str, candidates: impl IntoIterator<Item = (&'a str, T)>) -> Option<T> {
    // The name breaks ties, so that the order of a hash table never shows in a message.
    near(wanted, candidates).min_by_key(|candidate| (candidate.0, candidate.1)).map(|best| best.2)
}

/// The candidates that are close enough to `wanted`, each after its distance.
pub fn near<'a, T, I: IntoIterator<Item = (&'a str, T)>>(
    wanted: &str,
    candidates: I,
) -> impl Iterator<Item = (usize, &'a str, T)> + use<'a, T, I> {
    let wanted = wanted.to_lowercase();
    let (length, allowed) = (wanted.len(), (wanted.chars().count() / 3).max(1));
    let own = letters(&wanted);
    // A slip takes away one letter at most, and brings one at most.
    let may_be_near = move |name: &str| {
        length <= LONGEST_SLIP
            && name.len().abs_diff(length) <= 4 * allowed
            && own
                .zip(letters(name))
                .is_none_or(|(a, b)| (a & !b).count_ones().max((b & !a).count_ones()) as usize <= allowed)
    };
    let scored = candidates.into_iter().filter(move |(name, _)| may_be_near(name));
    let scored = scored.map(move |(name, value)| (slips(&wanted, &name.to_lowercase()), name, value));
    scored.filter(move |candidate| candidate.0 <= allowed)
}

/// The built-in type of scripts that a word of this or another language names.
pub fn built_in_type(word: &str) -> Option<&'static str> {
    Some(match word {
        "integer" | "int" | "long" | "short" | "i64" | "i32" | "u64" | "u32" | "usize" | "isize" | "size_t" => {
            "integer"
        }
        "real" | "float" | "double" | "f64" => "real",
        "real32" | "f32" => "real32",
        "boolean" | "bool" => "boolean",
        "text" | "string" | "String" | "str" => "text",
        "char" => "char",
        _ => return None,
    })
}

/// Which letters an ASCII name has, whatever their case.
fn letters(name: &str) -> Option<u128> {
    name.is_ascii().then(|| name.bytes().fold(0, |set, letter| set | 1 << letter.to_ascii_lowercase()))
}

/// How many letters must be added, dropped, replaced or swapped with a neighbour to turn one word into the other.
/// It is written here because a host may be given only so many crates.
fn slips(a: &str, b: &str) -> usize {
    let (a, b): (Vec<char>, Vec<char>) = (a.chars().collect(), b.chars().collect());
    let mut last: Vec<usize> = (0..=b.len()).collect();
    let (mut earlier, mut row) = (last.clone(), last.clone());
    for i in 0..a.len() {
        row[0] = i + 1;
        for j in 0..b.len() {
            let replaced = if a[i] == b[j] { last[j] } else { last[j] + 1 };
            let is_swap = i > 0 && j > 0 && (a[i], a[i - 1]) == (b[j - 1], b[j]);
            let swapped = if is_swap { earlier[j - 1] + 1 } else { usize::MAX };
            row[j + 1] = replaced.min(swapped).min(last[j + 1] + 1).min(row[j] + 1);
        }
        (earlier, last, row) = (last, row, earlier);
    }
    last[b.len()]
}
