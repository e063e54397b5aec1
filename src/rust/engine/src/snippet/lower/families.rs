//! Warns of a pointer to numbered variables, as in `S = &S1`, that runs on into other variables.
//!
//! Scripts also walk over all states on purpose. Where the indices are known, a walk is taken to be
//! meant if it goes more than one past its family and ends with the last of another.

use super::Lowerer;
use super::memory::Place;
use crate::snippet::format::Template;
use crate::snippet::graph::Severity;
use crate::snippet::source::Span;
use std::ops::Range;

/// The adjacent variables whose names differ from that at `member` only in their numbers.
fn family(names: &[String], member: usize) -> Range<usize> {
    fn words(name: &str) -> impl Iterator<Item = &str> {
        name.split(|c: char| c.is_ascii_digit()).filter(|word| !word.is_empty())
    }
    let is_kin = |other: &&String| {
        other.contains(|c: char| c.is_ascii_digit()) && words(other).eq(words(&names[member]))
    };
    let after = names[member..].iter().take_while(is_kin).count();
    let before = names[..member].iter().rev().take_while(is_kin).count();
    if after == 0 { member..member + 1 } else { member - before..member + after }
}

impl Lowerer<'_> {
    /// Notes an access, and adds the warning if it may be a stray one.
    pub(super) fn watch_family(&mut self, place: &Place, span: Span) {
        let Some(origin) = place.origin else { return };
        let (pointer, offset) = ((place.region, origin), self.graph.value(place.offset));
        if let Some(offset) = offset.map(|offset| offset as usize) {
            if offset == origin {
                return;
            }
            let (least, most) = self.walks.entry(pointer).or_insert((origin, origin));
            (*least, *most) = (offset.min(*least), offset.max(*most));
            if !self.plan.is_stray(pointer) {
                return;
            }
        }
        let Some(names) = self.regions[place.region].names.clone() else { return };
        let own = family(&names, origin);
        if own.len() < 2 || own.len() == names.len() {
            return;
        }
        let (first, last) = (&names[own.start], &names[own.end - 1]);
        let reached = offset.and_then(|offset| names.get(offset as usize));
        let reached = reached.map_or("another variable".into(), |name| format!("`{name}`"));
        let start = &names[origin];
        let template = Template::default().text(&format!(
            "An index from `&{start}` is out of range for `{first}` to `{last}`, and reaches \
             {reached}. If that is meant, write `(double *) &{start}`."
        ));
        let outside = self.is_outside(place.offset, own, span);
        self.say_where(outside, Severity::Warning, template, Vec::new(), span);
    }

    /// Judges the pointers whose indices were all known.
    pub(super) fn find_strays(&mut self) {
        for (&(region, origin), &(least, most)) in &self.walks {
            let Some(names) = &self.regions[region].names else { continue };
            let (own, most) = (family(names, origin), most.min(names.len() - 1));
            let overruns = most == own.end || most > own.end && family(names, most).end != most + 1;
            if own.len() > 1 && (overruns || least + 1 == own.start) {
                self.plan.note_stray((region, origin));
            }
        }
    }
}
