//! The docs' commands, run as a newcomer would type them.

use crate::support::*;
use std::path::Path;

/// Each fenced block's language and lines.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

/// Runs the page's transcripts, and its `sh` blocks too if it is a tutorial. Gives the first line of
/// a transcript that was not printed in its turn.
fn missing_line<'a>(scratch: &Scratch, page: &'a str, is_tutorial: bool) -> Option<&'a str> {
    let (mut script, mut shown) = ("exec 2>&1\n".to_owned(), Vec::new());
    for (language, block) in blocks(page) {
        match language {
            "sh" if is_tutorial => script += &format!("set -e\n{block}set +e\n"),
            "console" => block.lines().for_each(|line| match line.strip_prefix("$ ") {
                Some(command) => script += &format!("{command}\n"),
                None => shown.extend(Some(line).filter(|&line| line != "...")),
            }),
            _ => {}
        }
    }
    scratch.write("page.sh", script + "exit 0\n");
    let mut bash = scratch.command("bash page.sh");
    let printed = Ran::of(bash.env("PATH", path_with(Path::new(LNS).parent().unwrap()))).exits(0);
    println!("{}", printed.stdout);
    let mut printed = printed.stdout.lines();
    shown.into_iter().find(|&line| !printed.any(|own| own == line))
}

#[test]
#[ignore = "slow"]
fn the_tutorials_run_and_each_transcript_is_what_the_command_prints() {
    let scratch = Scratch::new();
    scratch.run(&format!("cp -r {} .", word(in_project("examples")))).ok();
    // The tutorials come first, since other pages read the files that they write.
    for tutorial in ["docs/tutorial.md", "docs/models.md"] {
        assert_eq!(missing_line(&scratch, &project_file(tutorial), true), None, "{tutorial}");
    }
    assert!(scratch.path("build/lns_alu_board.bin").is_file());
    for entry in std::fs::read_dir(in_project("docs")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|ending| ending == "md") {
            let page = std::fs::read_to_string(&path).unwrap();
            assert_eq!(missing_line(&scratch, &page, false), None, "{path:?}");
        }
    }
}

#[test]
fn a_transcript_that_is_out_of_date_is_found() {
    let page = planted(&project_file("docs/formats.md"), "(k = 1623)", "(k = 1624)");
    assert_eq!(missing_line(&Scratch::new(), &page, false), Some("word   0x8657 (k = 1624)"));
}
