//! Writes whole files or none. `-` is stdout.

use crate::support::cleanup::CleanupGuard;
use crate::support::error::{Error, Result, refuse};
use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

/// Refuses, before any long work, outputs that cannot be written or would overwrite an input or
/// each other.
pub fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = &'a Path>,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<()> {
    let mut seen: Vec<PathBuf> =
        inputs.into_iter().filter_map(|path| path.canonicalize().ok()).collect();
    for path in outputs.into_iter().filter(|path| !is_device(path)) {
        let target = resolved(path)?;
        if seen.contains(&target) {
            refuse!(
                "{} is named twice, and would be overwritten: give each file its own name",
                path.display()
            );
        }
        staged(&target).map_err(Error::file("write", path))?;
        seen.push(target);
    }
    Ok(())
}

/// Writes every file in full beside its place, and only then moves them all in. A reader of stdout
/// that has gone is no fault.
pub fn write_whole<'a>(files: impl IntoIterator<Item = (&'a Path, impl Read)>) -> Result<()> {
    let mut ready = Vec::new();
    for (path, mut contents) in files {
        let mut copy = |out: &mut dyn Write| std::io::copy(&mut contents, out).map(drop);
        if path == Path::new("-") {
            let mut stdout = std::io::stdout().lock();
            match copy(&mut stdout).and_then(|()| stdout.flush()) {
                Err(error) if error.kind() == ErrorKind::BrokenPipe => {}
                written => written.map_err(Error::file("write", Path::new("stdout")))?,
            }
        } else if is_device(path) {
            File::create(path)
                .and_then(|mut device| copy(&mut device))
                .map_err(Error::file("write", path))?;
        } else {
            let target = resolved(path)?;
            let mut file = staged(&target).map_err(Error::file("write", path))?;
            let cleanup = CleanupGuard::path(file.path());
            copy(&mut file).map_err(Error::file("write", path))?;
            ready.push((file, target, cleanup));
        }
    }
    ready.into_iter().try_for_each(|(file, target, _cleanup)| {
        file.persist(&target)
            .map(drop)
            .map_err(|failure| Error::file("write", &target)(failure.error))
    })
}

/// Stdout, a pipe or a device such as /dev/null, which must be written to and not replaced.
fn is_device(path: &Path) -> bool {
    path == Path::new("-") || path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// The real place of a file, through any links, whether or not it exists yet.
fn resolved(path: &Path) -> Result<PathBuf> {
    let is_folder = path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/");
    let Some(name) = path.file_name().filter(|_| !is_folder) else {
        refuse!("{} is a folder: give a file's name", path.display());
    };
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if !folder.is_dir() {
        refuse!("cannot write {}: make the folder {} first", path.display(), folder.display());
    }
    path.canonicalize()
        .or_else(|_| Ok(folder.canonicalize()?.join(name)))
        .map_err(Error::file("write", path))
}

/// A temporary file beside `target`, with the permissions that writing to it would leave.
fn staged(target: &Path) -> std::io::Result<tempfile::NamedTempFile> {
    let folder = target.parent().unwrap_or(target);
    let file =
        tempfile::Builder::new().prefix(".lns-").make_in(folder, |path| File::create_new(path))?;
    if let Ok(existing) = target.metadata() {
        File::options().write(true).open(target)?;
        file.as_file().set_permissions(existing.permissions())?;
    }
    Ok(file)
}
