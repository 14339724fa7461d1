//! Reading what people save, and writing whole files or none.

use crate::error::{Error, Result, refuse};
use std::fs::File;
use std::io::{BufWriter, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

const MOST_INPUT_BYTES: u64 = 256 << 20;

/// A text file, or stdin for `-`, in UTF-8, UTF-16 or Windows-1252, with any line ending made `\n`.
pub(super) fn read_text(path: &Path) -> Result<String> {
    let bytes = read_bytes(path)?;
    let zeros_at = |parity: usize| {
        bytes.iter().take(64).skip(parity).step_by(2).all(|&byte| byte == 0) && bytes.len() > 1
    };
    let guess = match () {
        () if zeros_at(1) => encoding_rs::UTF_16LE,
        () if zeros_at(0) => encoding_rs::UTF_16BE,
        () if std::str::from_utf8(&bytes).is_ok() => encoding_rs::UTF_8,
        () => encoding_rs::WINDOWS_1252,
    };
    let text = guess.decode(&bytes).0;
    if text.contains('\0') {
        refuse!("{} is not text: save it as plain text or CSV", path.display());
    }
    // DOS editors end a file with control-Z.
    Ok(text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n"))
}

/// A Verilog file byte for byte, so that its hash is the file's own.
pub(super) fn read_verilog(path: &Path) -> Result<String> {
    String::from_utf8(read_bytes(path)?)
        .map_err(|_| Error::Input(format!("{} is not UTF-8 text: save it as that", path.display())))
}

fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut read = || {
        let source: Box<dyn Read> = if path == Path::new("-") {
            Box::new(std::io::stdin())
        } else {
            Box::new(File::open(path)?)
        };
        source.take(MOST_INPUT_BYTES + 1).read_to_end(&mut bytes)
    };
    if read().map_err(Error::file("read", path))? as u64 > MOST_INPUT_BYTES {
        refuse!("{} is over the limit of {} MiB: split it", path.display(), MOST_INPUT_BYTES >> 20);
    }
    Ok(bytes)
}

/// Names `path` in an error about its contents.
pub(super) fn in_file(path: &Path) -> impl FnOnce(Error) -> Error {
    move |error| Error::Input(format!("{}: {error}", path.display()))
}

/// Writes to stdout. A reader that has gone is no fault.
pub(super) fn stream(write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(std::io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::file("write", Path::new("stdout"))(error))
        }
        _ => Ok(()),
    }
}

pub(super) fn print(text: &str) -> Result<()> {
    stream(|out| out.write_all(text.as_bytes()))
}

pub(super) fn print_json(value: &impl serde::Serialize) -> Result<()> {
    print(&json_text(value))
}

pub(super) fn json_text(value: &impl serde::Serialize) -> String {
    serde_json::to_string_pretty(value).expect("reports have string keys") + "\n"
}

/// A message on stderr, which may be closed too.
pub(super) fn remark(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

/// Refuses, before any long work, outputs that cannot be written or would overwrite an input or
/// each other.
pub(super) fn check_outputs(outputs: &[Option<&Path>], inputs: &[Option<&Path>]) -> Result<()> {
    let mut seen: Vec<PathBuf> =
        inputs.iter().flatten().filter_map(|path| path.canonicalize().ok()).collect();
    for &path in outputs.iter().flatten().filter(|path| !is_device(path)) {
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

/// Writes every file in full beside its place, and only then moves them all in.
pub(super) fn write_all(files: &[(&Path, &[u8])]) -> Result<()> {
    let mut ready = Vec::new();
    for &(path, contents) in files {
        if path == Path::new("-") {
            stream(|out| out.write_all(contents))?;
        } else if is_device(path) {
            std::fs::write(path, contents).map_err(Error::file("write", path))?;
        } else {
            let target = resolved(path)?;
            let file = staged(&target).and_then(|mut file| file.write_all(contents).map(|()| file));
            ready.push((file.map_err(Error::file("write", path))?, target));
        }
    }
    ready.into_iter().try_for_each(|(file, target)| {
        file.persist(&target)
            .map(drop)
            .map_err(|failure| Error::file("write", &target)(failure.error))
    })
}

/// The file given with `-o`, or else stdout.
pub(super) fn or_stdout(path: Option<&Path>) -> &Path {
    path.unwrap_or(Path::new("-"))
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
