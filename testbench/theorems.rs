//! The paper's theorems in proofs/, under Z3. Each query first echoes the answer that it must get.

use crate::support::*;

/// The queries that got another answer, and how many there were in all.
fn wrong_answers(prelude: &str, file: &str) -> (Vec<String>, usize) {
    let scratch = Scratch::new();
    scratch.write("prelude.smt2", prelude);
    scratch.write("proof.smt2", project_file(&format!("proofs/{file}")));
    let output = scratch.run("z3 -T:120 proof.smt2").ok();
    let lines: Vec<&str> = output.lines().collect();
    let is_wrong =
        |pair: &&[&str]| pair.len() != 2 || !pair[0].starts_with(&format!("{}: ", pair[1]));
    (lines.chunks(2).filter(is_wrong).map(|pair| pair.join(" -> ")).collect(), lines.len() / 2)
}

#[test]
fn every_theorem_holds_under_satisfiable_hypotheses() {
    let prelude = project_file("proofs/prelude.smt2");
    let mut total = 0;
    for entry in std::fs::read_dir(in_project("proofs")).unwrap() {
        let file = entry.unwrap().file_name().into_string().unwrap();
        let queries = project_file(&format!("proofs/{file}")).matches("(check-sat)").count();
        assert_eq!(wrong_answers(&prelude, &file), (vec![], queries), "{file}");
        total += queries;
    }
    assert!(total > 50);
}

#[test]
fn the_misprinted_definition_of_s_breaks_the_proof() {
    let prelude = planted(
        &project_file("proofs/prelude.smt2"),
        "(<= z SEZ) (ST z)",
        "(<= z SEZ) (+ z (ST z))",
    );
    assert_has(&wrong_answers(&prelude, "s.smt2").0.join("\n"), "S is right from 0 to SEZ -> sat");
}
