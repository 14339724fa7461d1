//! What to write in place of the idioms of C, Python, MATLAB, Verilog and textbooks.

use super::syntax::{Expr, ExprKind, Infix};
use crate::graph::{Operation, WordOp};

const COMMENT: &str = "a comment starts with #, and runs to the end of the line";
const ELEMENTWISE: &str = "operators work element by element, so drop the point: write *, / or ^";
pub(super) const BLOCKS: &str = "braces are only for a function's body, as in f(x) = { t = x*x; t + 1 }. \
     Write an array as [a, b], and a choice as if(c, a, b)";
pub(super) const LOOPS: &str = "a loop is a comprehension, as in y = [x[k]^2 for k in range(8)]";
pub(super) const ELEMENT_ASSIGNMENT: &str = "an array gets all its elements at once: write \
     y = [a, b, c], or y = [... for k in range(8)], or join parts with concat";
pub(super) const OPEN_QUOTE: &str = "this quote is never closed: write a file's name as \
     load(\"taps.csv\"), and a transpose as transpose(m)";
const CONDITIONS: &str = "join conditions with `and` and `or`. There are no bitwise operators";
const BRANCH: &str = "a choice is a function: write if(c, a, b)";
const NEGATION: &str = "there is no `not`: turn the comparison round, as in a >= b for not a < b";

/// Each spelling that no program can have, and its hint. A longer one comes before its own start.
const SPELLINGS: [(&[&str], &str); 17] = [
    (&["//"], "a comment starts with #. For a division write /, and for an exact fraction 1//3"),
    (&["/*"], COMMENT),
    (&["%"], "a comment starts with #. For the remainder of constants, write mod(a, b)"),
    (&["?"], BRANCH),
    (&[">>"], "there are no shifts: divide by a power of two, as in x/2, which is exact"),
    (&["<<"], "there are no shifts: multiply by a power of two, as in x*2, which is exact"),
    (&["&", "||"], CONDITIONS),
    (&["|"], "write `or` between conditions, and abs(x) for a magnitude"),
    (&["~=", "<>", "\u{2260}"], "write != for unequal"),
    (&["=<", "\u{2264}"], "write <= for at most"),
    (&["=>", "\u{2265}"], "write >= for at least"),
    (&["!", "~"], NEGATION),
    (&[":="], "write = to name a value"),
    (&[".*", "./", ".^"], ELEMENTWISE),
    (&["\u{d7}", "\u{b7}", "\u{22c5}"], "write * for a product"),
    (&["\u{b2}", "\u{b3}"], "write a power with ^, as in x^2"),
    (&["\\"], "a statement goes on by itself after an operator or inside parentheses: drop the \\"),
];

/// A hint, if the text at byte `at` is a spelling from another language.
pub(super) fn for_spelling(source: &str, at: usize) -> Option<String> {
    let (before, rest) = source.split_at(at);
    let name = || {
        let before = before.trim_end();
        let stem =
            before.trim_end_matches(|letter: char| letter.is_ascii_alphanumeric() || letter == '_');
        Some(&before[stem.len()..])
            .filter(|name| name.starts_with(|first: char| !first.is_numeric()))
    };
    match rest.as_bytes() {
        [b'!', b'=', ..] => None,
        [operator @ (b'+' | b'-' | b'*' | b'/'), b'=', ..] => {
            let (name, operator) = (name().unwrap_or("acc"), char::from(*operator));
            Some(format!(
                "a name gets its value once: for a running value, write {name} = prev({name}) \
                 {operator} ..., and otherwise use a new name"
            ))
        }
        [b'.', b'T', after @ ..] if !after.first().is_some_and(u8::is_ascii_alphanumeric) => {
            Some(format!("write transpose({})", name().unwrap_or("m")))
        }
        [b'.', b'a'..=b'z' | b'A'..=b'Z', ..] => name()
            .filter(|module| before.ends_with(module))
            .map(|module| format!("functions are in no module: drop the `{module}.`")),
        _ => {
            let is_here = |spellings: &[&str]| spellings.iter().any(|text| rest.starts_with(text));
            SPELLINGS
                .iter()
                .find(|(spellings, _)| is_here(spellings))
                .map(|(_, hint)| (*hint).into())
        }
    }
}

/// The hint for `name[n - delay]` or `name(n - delay)`.
pub(super) fn time_index(name: &str, delay: Option<u32>) -> String {
    let earlier = match delay {
        None | Some(0 | 1) => format!("prev({name}) for the one before"),
        Some(delay) => format!("prev({name}, {delay}) for the one {delay} before"),
    };
    format!("there is no index for time: write {name} for this operation's value, and {earlier}")
}

/// The hint about `prev`, if a call's arguments look like `n` or `n - 1`.
pub(super) fn for_indexed_call(name: &str, arguments: &[Expr]) -> Option<String> {
    if let [index] = arguments { for_time(name, index) } else { None }
}

/// The hint about `prev`, if an index looks like `n` or `n - 1`.
pub(super) fn for_time(name: &str, index: &Expr) -> Option<String> {
    let is_time = |expr: &Expr| matches!(expr.kind, ExprKind::Name("n" | "k" | "i" | "t"));
    let ExprKind::Chain(time, rest) = &index.kind else {
        return is_time(index).then(|| time_index(name, None));
    };
    match &rest[..] {
        [(Infix::Elementwise(Operation::Word(WordOp::Subtract)), delay)] if is_time(time) => {
            let ExprKind::Number(delay) = &delay.kind else { return Some(time_index(name, None)) };
            Some(time_index(name, num_traits::ToPrimitive::to_u32(delay)))
        }
        _ => None,
    }
}

/// For a word that starts a statement in another language, and is a plain name here.
pub(super) fn for_keyword(word: &str) -> Option<&'static str> {
    Some(match word {
        "if" | "then" | "else" => BRANCH,
        "not" => NEGATION,
        "for" | "while" => LOOPS,
        "input" => "declare an input with `in`, as in in x: s16/15",
        "output" | "return" => "declare an output with `out`, as in out y = x*x",
        "def" | "function" | "fn" => "define a function on one line, as in f(a, b) = a*a + b",
        "let" | "const" | "var" | "assign" | "wire" | "float" | "double" | "int" => {
            "name a value with no word before it, as in t = x*x, or t: s24/16 = x*x"
        }
        _ => return None,
    })
}

/// What to write for a function of numpy or MATLAB.
pub(super) fn for_function(name: &str) -> Option<&'static str> {
    Some(match name {
        "dot" | "matmul" | "inner" => "write a @ b",
        "arange" => "write range",
        "concatenate" | "hstack" => "write concat(a, b)",
        "array" => "write an array as [a, b, c]",
        "zeros" | "ones" => "write [0 for k in range(8)], or 1 in place of that 0",
        "maximum" | "minimum" => "write max(a, b) or min(a, b)",
        "where" => "write if(c, a, b)",
        "length" | "size" | "numel" => "write len(x)",
        "loadtxt" => "write load(\"taps.csv\")",
        _ => return None,
    })
}

/// What to write for a type of C, numpy or the Q notation.
pub(super) fn for_type(text: &str) -> Option<String> {
    let text = text.to_ascii_lowercase();
    let text = text.strip_suffix("_t").unwrap_or(&text);
    let (kind, sizes) =
        text.split_at(text.find(|letter: char| letter.is_numeric()).unwrap_or(text.len()));
    let number = |digits: &str| digits.parse::<u32>().ok().filter(|&number| number <= 64);
    let sizes: Option<Vec<u32>> =
        sizes.split('.').filter(|size| !size.is_empty()).map(number).collect();
    Some(match (kind, &sizes?[..]) {
        ("q", &[fraction]) | ("q", &[0, fraction]) => format!("write s{}/{fraction}", fraction + 1),
        ("q", &[whole, fraction]) => {
            let bits = whole + fraction;
            format!(
                "write s{bits}/{fraction} if the {whole} counts the sign bit, and else s{}/{fraction}",
                bits + 1
            )
        }
        ("uq", &[whole, fraction]) => format!("write u{}/{fraction}", whole + fraction),
        ("int" | "i" | "s" | "sint", &[bits @ 2..=64]) => format!(
            "write s{bits}/0 for whole numbers, or s{bits}/{} for samples whose full scale is 1",
            bits - 1
        ),
        ("uint" | "u", &[bits]) => format!("write u{bits}/0"),
        ("float" | "single", []) | ("float" | "f" | "fp", [32]) => "write binary32".into(),
        ("half", []) | ("float" | "f" | "fp", [16]) => "write binary16".into(),
        ("bf", [16]) => "write bfloat16".into(),
        _ => return None,
    })
}
