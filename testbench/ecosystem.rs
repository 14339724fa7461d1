//! FuseSoC, and installed copies of `lns`.

use crate::model_flows::assert_runs_the_main_job;
use crate::support::*;
use std::path::Path;

#[test]
fn fusesoc_runs_the_generator() {
    let scratch = Scratch::new();
    let generator = word(in_project("integrations/fusesoc"));
    let run = |core: String| {
        scratch.write("example.core", core);
        let mut fusesoc = scratch.command(&format!(
            "fusesoc --cores-root {generator} --cores-root . run --clean --target lint ::lns-example"
        ));
        fusesoc.env("PATH", path_with(Path::new(LNS).parent().unwrap()));
        Ran::of(
            fusesoc
                .env("XDG_CACHE_HOME", scratch.path("cache"))
                .env("XDG_DATA_HOME", scratch.path("data")),
        )
    };
    let core = project_file("examples/fusesoc/example.core");
    let linted = run(core.clone()).exits(0);
    assert_has(&linted.stdout, "verilator");
    assert!(!linted.stderr.contains("deprecated"), "{}", linted.stderr);
    let unwaived = run(planted(&core, ", -Wno-DECLFILENAME", "")).exits(1);
    assert_has(&unwaived.stderr, "DECLFILENAME");
    assert_has(&scratch.run("grep -rh 'lns gen' build").ok(), "--ops mul,add --name my_alu");
    assert_has(&run(planted(&core, "f: 10", "f: 99")).exits(1).stderr, "F = 99 is out of range");
}

fn assert_installs(scratch: &Scratch, source: &str) {
    let target = word(in_project("target/installed"));
    scratch
        .run(&format!(
            "cargo install --locked --debug --force --root . --target-dir {target} {source}"
        ))
        .ok();
    // Nothing may be read from the sources at run time.
    std::fs::remove_dir_all(scratch.path("source")).unwrap();
    let installed = word(scratch.path("bin/lns"));
    assert!(scratch.run(&format!("{installed} gen --f 10")).ok() == project_file("hdl/lns_alu.v"));
    for (command, outcome) in
        [("sim", "pass"), ("prove", "proved"), ("synth --board icebreaker -o out", "iceprog")]
    {
        assert_has(&scratch.run(&format!("{installed} {command} --f 4")).ok(), outcome);
    }
    assert_runs_the_main_job(&installed);
}

#[test]
#[ignore = "slow"]
fn the_packaged_crate_and_a_git_url_both_install() {
    let scratch = Scratch::new();
    let manifest = word(in_project("Cargo.toml"));
    scratch.run(&format!("cargo package --locked --allow-dirty --no-verify --manifest-path {manifest} --target-dir made")).ok();
    let unpack = format!(
        "tar -xf made/package/lns-alu-{}.crate -C source --strip-components 1",
        env!("CARGO_PKG_VERSION")
    );
    scratch.run("mkdir source").ok();
    scratch.run(&unpack).ok();
    assert_installs(&scratch, "--path source");

    scratch.run(&format!("git clone --quiet {} source", word(in_project("")))).ok();
    assert_installs(&scratch, &format!("--git file://{}", word(scratch.path("source"))));
}
