//! The epiox engine: epidemic simulation and inference, free of R types.

pub mod control;
pub mod design;
pub mod epidemic;
pub mod error;
pub mod functions;
pub mod linalg;
pub mod memory;
pub mod network;
pub mod pomp;
pub mod random;
pub mod renewal;
pub mod rmath;
pub mod simd;
pub mod snippet;
pub mod splines;
pub mod stats;

pub use control::Control;
pub use error::{Error, Result};
