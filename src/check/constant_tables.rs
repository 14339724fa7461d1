//! Takes a constant table through every pass. The language cannot write one yet, so these tests put
//! one in the place of a step.

use crate::graph::{ConstantTable, Node, Operation};
use crate::{
    Assumptions, BigRational, Column, Design, Evaluation, Flag, Flags, Kernel, Program, Proof,
    Simulation, Unit,
};

const TENTHS: [i32; 6] = [3, 17, -25, 0, 9, 31];

/// `source`, in which `t` is made the entry at `i`.
fn with_table(source: &str) -> Program {
    let mut program: Program = source.parse().unwrap();
    let graph = &mut program.graph;
    let [index, entry] =
        ["i", "t"].map(|name| graph.steps().find(|&id| graph.name(id) == Some(name)).unwrap());
    let table = ConstantTable::Numbers(
        TENTHS.map(|tenths| BigRational::new(tenths.into(), 10.into())).into(),
    );
    graph.replace(entry, Node::new(Operation::Table(table.into()), &[index], graph[entry].ty));
    program.graph = graph.pruned();
    program
}

fn design() -> Design {
    Flags::parse(["--format=signed", "--f=4", "--width=12"]).unwrap().design().unwrap()
}

#[test]
fn the_model_rounds_each_entry_and_the_true_value_does_not() {
    let (design, program) = (design(), with_table("in i: u3/0; out t: s8/3 = sqrt(i)"));
    let mut kernel = Kernel::new(&design, &program, &Assumptions::for_design(&design)).unwrap();
    let samples = kernel.samples(&[Column::Integers(&[0, 1, 2, 5, 6])], None).unwrap();
    let run = kernel.run(&samples).unwrap();
    assert_eq!(run.outputs[0].values, [0.25, 1.75, -2.5, 3.125, 0.0]);
    assert_eq!(run.outputs[0].truths[..4], [0.3, 1.7, -2.5, 3.1]);
    assert_eq!(run.flags, [0, 0, 0, 0, Flag::bits(Some(Flag::Invalid))]);
    let exact =
        |index: f64| Evaluation::new(&design, &program, &[index.into()]).unwrap().exact_fraction;
    assert_eq!([exact(1.0), exact(7.0)], [Some("17/10".into()), None]);
}

#[test]
fn the_bound_counts_the_entries_roundings_and_an_index_that_may_move() {
    let assumptions = Assumptions::for_design(&design());
    let error =
        |source| assumptions.analyse_absolute(&with_table(source)).unwrap().absolute.unwrap();
    let bound = |source| error(source).bound.unwrap();
    // Half an ulp of the greatest entry is 3.1 * (2^(1/32) - 1) = 0.068.
    assert!((0.067..0.072).contains(&bound("in i: u3/0 0..5; out t = sqrt(i)")));
    assert!((0.05..0.063).contains(&bound("in i: u3/0 0..5; out t: s8/3 = sqrt(i)")));
    // Neighbouring entries differ by up to 4.2.
    assert!((4.2..5.8).contains(&bound("in x: 1..4; i: u3/0 = x; out t = sqrt(i)")));
    assert!(error("in i: u3/0; out t = sqrt(i)").obstacle.unwrap().contains("outside its table"));
}

#[test]
fn its_hardware_keeps_the_bound_and_is_proved_at_any_interval() {
    let (design, program) =
        (design(), with_table("in i: u3/0 0..5; in x: 1..2; t = sqrt(i); out y = t*x"));
    for interval in [1, 3] {
        let unit = Unit::expression(&design, &program, &Assumptions::for_design(&design)).unwrap();
        let core = unit.interval(interval).unwrap().generate().unwrap();
        let report = Simulation::new().cycles(3000).run(&core).unwrap();
        assert!(report.passed && serde_json::json!(report)["bounded"].as_u64() > Some(100));
        assert!(Proof::new().run(&core).unwrap().proved);
    }
}
