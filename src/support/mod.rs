//! Helpers that know nothing of arithmetic or hardware, and that any other module may use.

pub(crate) mod cleanup;
pub(crate) mod comment_text;
pub(crate) mod error;
pub(crate) mod files;
pub(crate) mod identifier;
pub(crate) mod progress;
pub(crate) mod shape;
pub(crate) mod template;
