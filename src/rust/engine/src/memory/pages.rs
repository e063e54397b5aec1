//! Huge pages for large arrays.

use std::alloc::{GlobalAlloc, Layout, System};

/// The system's allocator, which asks Linux to back large blocks with huge pages. Reading a large
/// graph at random otherwise waits on the page tables more than on the graph.
pub struct HugePages;

#[inline]
fn advised(block: *mut u8, bytes: usize) -> *mut u8 {
    if bytes >= 4 << 20 && !block.is_null() {
        advise(block, bytes);
    }
    block
}

#[cfg(target_os = "linux")]
fn advise(block: *mut u8, bytes: usize) {
    use std::ffi::{c_int, c_void};
    const MADV_HUGEPAGE: c_int = 14;
    unsafe extern "C" {
        fn madvise(start: *mut c_void, bytes: usize, advice: c_int) -> c_int;
    }
    let lead = block.addr() % 4096;
    // SAFETY: this advice changes neither what memory holds nor who may use it, and a range that
    // the kernel does not accept only gives an error.
    unsafe { madvise(block.wrapping_sub(lead).cast(), lead + bytes, MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn advise(_: *mut u8, _: usize) {}

// SAFETY: every call goes to `System` with its arguments as they are, and gives what that gives.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
