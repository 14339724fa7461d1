//! Names that the kernel language takes, for those of a model.

use crate::lang::MAX_NAME_LENGTH;
use crate::support::identifier::Names;

/// This leaves room for a number that tells two names apart.
const MAX_STEM_LENGTH: usize = MAX_NAME_LENGTH - 8;

/// `p` is the probability's port, and `sqrt` is the one word that cannot be a variable.
pub(super) fn of_kernel() -> Names {
    Names::apart_from(["p", "sqrt"])
}

/// `name` with an underscore for each run of characters that a name cannot have.
pub(super) fn stem(name: &str) -> String {
    let words = name.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    let mut stem = Vec::from_iter(words.filter(|word| !word.is_empty())).join("_");
    if !stem.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_') {
        stem.insert(0, 'v');
    }
    stem.truncate(MAX_STEM_LENGTH);
    stem
}
