//! The ways to install the Python package, and its tests that need PyTorch. The rest of its tests
//! are in integrations/python/tests.

use crate::model_flows::assert_runs_the_main_job;
use crate::support::*;

#[test]
#[ignore = "slow"]
fn the_package_installs_from_an_sdist_its_wheel_and_git() {
    let (scratch, project) = (Scratch::new(), in_project(""));
    let pip = |line: &str| {
        let mut command =
            scratch.command(&format!("{} {line}", word(scratch.path("venv/bin/pip"))));
        Ran::of(command.env("CARGO_TARGET_DIR", scratch.path("target"))).ok();
    };
    let only_file = |folder| {
        word(std::fs::read_dir(scratch.path(folder)).unwrap().next().unwrap().unwrap().path())
    };
    scratch.run("python3 -m venv venv").ok();
    let mut sdist =
        scratch.command(&format!("maturin sdist --out {}", word(scratch.path("sdist"))));
    Ran::of(sdist.current_dir(&project)).ok();
    pip(&format!("wheel --no-deps --wheel-dir wheel {}", only_file("sdist")));
    assert_has(&only_file("wheel"), "-abi3-");

    let script = "import lns_alu; print(lns_alu.Design(f=10).verilog(), end='')";
    for source in [only_file("wheel"), word(format!("git+file://{}", project.display()))] {
        pip(&format!("install --force-reinstall {source}"));
        let installed =
            |line: &str| scratch.run(&format!("{}/{line}", word(scratch.path("venv/bin")))).ok();
        assert!(installed("lns gen --f 10") == project_file("hdl/lns_alu.v"));
        assert!(installed(&format!("python -c \"{script}\"")) == project_file("hdl/lns_alu.v"));
        assert_runs_the_main_job(&word(scratch.path("venv/bin/lns")));
    }
}

#[test]
#[ignore = "slow"]
fn pytorch_models_run_on_the_dot_unit() {
    let (scratch, tools) = (Scratch::new(), in_project("target/venv-torch/bin"));
    for line in [
        "pip install --no-build-isolation --no-deps --force-reinstall .",
        "pytest --quiet -o cache_dir=target/pytest integrations/python/tests_torch",
    ] {
        let mut command = scratch.command(&format!("{}/{line}", word(&tools)));
        Ran::of(command.current_dir(in_project("")).env("PATH", path_with(&tools))).ok();
    }
}
