//! Simulates a dot product in rust-hdl, and prints its Verilog:
//!
//! `cargo run --features rust-hdl --example dot_product > dot_product.v`

mod dot_product;

use dot_product::{DotProduct, simulate};
use rust_hdl::prelude::{Block, generate_verilog};

fn main() -> lns_alu::Result<()> {
    let mut block = DotProduct::new()?;
    block.connect_all();
    let model = block.sum.model().clone();
    let operands = [1.5, 2.0, -0.25, 4.0].map(|value: f64| model.encode(value).word);
    let mut cycles = vec![(false, false, [0; 4]); 32];
    (cycles[0].0, cycles[1]) = (true, (false, true, operands));
    for (word, _) in simulate(&mut block, &cycles).into_iter().flatten() {
        eprintln!("1.5 * 2 - 0.25 * 4 = {}", model.to_decimal(word, 4));
    }
    print!("{}", generate_verilog(&block));
    Ok(())
}
