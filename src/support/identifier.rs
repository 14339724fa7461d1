//! Which names Verilog tools accept.

use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;

/// IEEE 1800-2017, which takes in Verilog-2005, and the names that Icarus and Verilator add.
const KEYWORDS: &str = "accept_on alias always always_comb always_ff always_latch and assert \
    assign assume automatic before begin bind bins binsof bit bool break buf bufif0 bufif1 byte case \
    casex casez cell chandle checker class clocking cmos config const constraint context continue \
    cover covergroup coverpoint cross deassign default defparam design disable dist do edge else \
    end endcase endchecker endclass endclocking endconfig endfunction endgenerate endgroup \
    endinterface endmodule endpackage endprimitive endprogram endproperty endsequence endspecify \
    endtable endtask enum event eventually expect export extends extern final first_match for \
    force foreach forever fork forkjoin function generate genvar global highz0 highz1 if iff \
    ifnone ignore_bins illegal_bins implements implies import incdir include initial inout input \
    inside instance int integer interconnect interface intersect join join_any join_none large let \
    liblist library local localparam logic longint macromodule mailbox matches medium modport module nand \
    negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or output package \
    packed parameter pmos posedge primitive priority process program property protected pull0 pull1 \
    pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence \
    rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran \
    rtranif0 rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared semaphore sequence \
    shortint shortreal showcancelled signed small soft solve specify specparam static std string \
    strong strong0 strong1 struct super supply0 supply1 sync_accept_on sync_reject_on table tagged \
    task this throughout time timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand \
    trior trireg type typedef union unique unique0 unsigned until until_with untyped use uwire var \
    vectored virtual void wait wait_order wand weak weak0 weak1 while wildcard wire with within \
    wone wor wreal xnor xor";

/// C++ and SystemC words, which Verilator warns of as signal names.
const CPP_WORDS: &str = "abort alignas alignof and_eq asm atomic_cancel atomic_commit \
    atomic_noexcept auto bit_vector bitand bitor catch cdecl char char8_t char16_t char32_t co_await \
    co_return co_yield compl complex concept const_cast const_iterator const_reference consteval \
    constexpr constinit decltype delete deque double dynamic_cast explicit false far float friend \
    goto huge inline interrupt iterator list long map multimap multiset mutable namespace near \
    noexcept not_eq nullptr operator or_eq override pascal priority_queue private public queue \
    reference reflexpr register reinterpret_cast requires sc_clock sc_in sc_inout sc_out sc_signal \
    sensitive sensitive_neg sensitive_pos set short sizeof stack static_assert static_cast switch \
    synchronized template thread_local throw transaction_safe transaction_safe_dynamic true try \
    type_info typeid typename uint8_t uint16_t uint32_t using vector volatile wchar_t xor_eq";

/// The ports whose names never change.
pub(crate) const FIXED_PORTS: [&str; 7] =
    ["clk", "rst", "enable", "in_valid", "out_valid", "result", "flags"];

pub(crate) fn is_identifier(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}

/// What stands between a design's name and the name of a module inside it.
pub(crate) const PART_SEPARATOR: &str = "__";

/// The name of a module inside the design `top`. Two designs clash only if the name of one has the
/// separator in it.
pub(crate) fn part_name(top: &str, part: &str) -> String {
    format!("{top}{PART_SEPARATOR}{part}")
}

/// An identifier for the name of a value, such as `m_1_2` for `m[1][2]`.
pub(crate) fn identifier_for(name: &str) -> String {
    name.replace(['[', '.'], "_").replace(']', "")
}

pub(crate) fn is_keyword(name: &str) -> bool {
    static SET: LazyLock<HashSet<&str>> = LazyLock::new(|| KEYWORDS.split(' ').collect());
    SET.contains(name)
}

/// Words that some tool obeys wherever they stand in a comment.
pub(crate) const PRAGMAS: [&str; 5] =
    ["translate_off", "synthesis_off", "full_case", "parallel_case", "read_comments_as_hdl"];

/// Whether a comment that starts with `text` is an order to some tool.
pub(crate) fn is_directive(text: &str) -> bool {
    let openers = "verilator synopsys synthesis pragma cadence ambit altera xilinx exemplar";
    openers.split(' ').any(|opener| {
        text.get(..opener.len()).is_some_and(|start| start.eq_ignore_ascii_case(opener))
    })
}

/// Hands out distinct signal names that no tool objects to.
pub(crate) struct Names {
    taken: HashSet<String>,
    /// The last number that each name was given.
    numbers: HashMap<String, usize>,
}

impl Names {
    pub fn avoiding<'a>(taken: impl IntoIterator<Item = &'a str>) -> Self {
        let reserved = KEYWORDS.split(' ').chain(CPP_WORDS.split(' '));
        Self::apart_from(reserved.chain(taken))
    }

    /// For names that are not in Verilog, and so need not avoid its words.
    pub fn apart_from<'a>(taken: impl IntoIterator<Item = &'a str>) -> Self {
        Self { taken: taken.into_iter().map(str::to_owned).collect(), numbers: HashMap::new() }
    }

    /// Takes `name` if it is free.
    pub fn claim(&mut self, name: &str) -> bool {
        self.taken.insert(name.to_owned())
    }

    /// `wanted`, with a number after it if that is taken.
    pub fn fresh(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while !self.claim(&name) {
            let number = self.numbers.entry(wanted.into()).or_insert(1);
            *number += 1;
            name = format!("{wanted}_{number}");
        }
        name
    }
}
