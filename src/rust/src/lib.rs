//! The bridge between R and the engine: convert, call, convert back.

use extendr_api::prelude::*;

mod border;
mod call;
mod design;
mod epidemic;
mod network;
mod nowcast;
mod ode;
mod pomp;
mod renewal;
mod rmath;
mod splines;
mod stats;
mod worker;

#[global_allocator]
static ALLOCATOR: epiox_engine::memory::HugePages = epiox_engine::memory::HugePages;

extendr_module! {
    mod epiox;
    use design;
    use network;
    use epidemic;
    use nowcast;
    use ode;
    use pomp;
    use renewal;
    use rmath;
    use splines;
    use worker;
}
