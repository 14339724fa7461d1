//! Compiles Verilator's C++ into a program. It calls the compiler itself: Verilator's makefile
//! refuses paths with spaces, and rebuilds the runtime for every design.

use super::tool::{COMPILER, VERILATOR, Workspace};
use crate::support::cleanup::CleanupGuard;
use crate::support::error::{Error, Result};
use rayon::prelude::*;
use std::io::Write;
use std::path::{Path, PathBuf};

/// What no design changes: the runtime, and its header, which takes longer to compile than most
/// designs do. A compiler that cannot use the compiled header reads the plain one.
const SHARED: [&str; 3] = ["runtime.o", "runtime.h.gch", "runtime.h"];

/// Builds `program` from `main` and the sources that Verilator left in `work`.
pub(super) fn compile(work: &Workspace, main: &str, program: &str, traced: bool) -> Result<()> {
    let root = work.run(VERILATOR, &["--getenv", "VERILATOR_ROOT"])?.checked()?;
    let include = Path::new(root.trim()).join("include");
    let common = [
        "-std=gnu++17".into(),
        "-w".into(),
        "-O1".into(),
        format!("-DVM_TRACE={}", u8::from(traced)),
        format!("-I{}", include.display()),
        format!("-I{}", include.join("vltstd").display()),
    ];
    let compile_all = |jobs: [Vec<&str>; 2]| {
        jobs.par_iter().try_for_each(|job| {
            let arguments: Vec<&str> =
                common.iter().map(String::as_str).chain(job.clone()).collect();
            work.run(COMPILER, &arguments)?.checked().map(drop)
        })
    };

    let (slow, fast): (Vec<String>, Vec<String>) =
        sources(work)?.into_iter().partition(|name| name.ends_with("__Slow.cpp"));
    work.write("fast.cpp", including(&fast) + main)?;
    work.write("slow.cpp", "#pragma GCC optimize(\"O0\")\n".to_owned() + &including(&slow))?;

    let cache = cache_folder(work, traced)?;
    let is_filled = |cache: &&PathBuf| SHARED.iter().all(|name| cache.join(name).is_file());
    let shared = cache.as_ref().filter(is_filled).map_or(work.folder(), PathBuf::as_path);
    if shared == work.folder() {
        let mut runtime = vec!["verilated.cpp", "verilated_threads.cpp"];
        runtime.extend(traced.then_some("verilated_vcd_c.cpp"));
        work.write("runtime.cpp", including(&runtime))?;
        work.write("runtime.h", including(&["verilated.h"]))?;
        let header = vec!["-x", "c++-header", "runtime.h", "-o", "runtime.h.gch"];
        compile_all([vec!["-c", "runtime.cpp"], header])?;
        // The cache only saves time, so failing to fill it is no fault.
        let _ = cache.as_ref().map(|cache| fill(cache, work));
    }
    let [runtime, _, header] = SHARED.map(|name| shared.join(name).to_string_lossy().into_owned());
    compile_all(["fast.cpp", "slow.cpp"].map(|unit| vec!["-include", &header, "-c", unit]))?;
    work.run(COMPILER, &["fast.o", "slow.o", &runtime, "-pthread", "-o", program])?
        .checked()
        .map(drop)
}

fn sources(work: &Workspace) -> Result<Vec<String>> {
    let entries = std::fs::read_dir(work.folder()).map_err(Error::file("list", work.folder()))?;
    let names = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
    let mut sources: Vec<String> = names.filter(|name| name.ends_with(".cpp")).collect();
    sources.sort();
    Ok(sources)
}

fn including(names: &[impl AsRef<str>]) -> String {
    names.iter().map(|name| format!("#include \"{}\"\n", name.as_ref())).collect()
}

/// Where the shared files for these versions of Verilator and the compiler are kept.
fn cache_folder(work: &Workspace, traced: bool) -> Result<Option<PathBuf>> {
    let mut key = format!("{} {traced}", std::env::consts::ARCH);
    for tool in [VERILATOR, COMPILER] {
        key += &work.run(tool, &["--version"])?.checked()?;
    }
    let variable =
        |name| std::env::var(name).ok().map(PathBuf::from).filter(|path| path.is_absolute());
    let cache = variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")));
    let name = format!("verilated-{}", &super::sha256(key.as_bytes())[..16]);
    Ok(cache.map(|cache| cache.join("lns-alu").join(name)))
}

fn fill(cache: &Path, work: &Workspace) -> std::io::Result<()> {
    std::fs::create_dir_all(cache)?;
    SHARED.iter().try_for_each(|name| {
        let mut file = tempfile::NamedTempFile::new_in(cache)?;
        let _cleanup = CleanupGuard::path(file.path());
        file.write_all(&std::fs::read(work.path(name))?)?;
        file.persist(cache.join(name)).map(drop).map_err(Into::into)
    })
}
