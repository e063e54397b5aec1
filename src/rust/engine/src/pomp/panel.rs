//! Panels: independent units that share parameters. The search is the panel iterated filter of
//! Bretó, Ionides and King (2020), or its marginalised form.

use super::filter::{Bootstrap, Filter, Scene};
use super::pfilter::{check_sizes, with_filter_threads};
use super::{Mif2, Mif2Settings, Model, Notes, Pfilter, PfilterSettings, pfilter};
use crate::memory::check_fits;
use crate::random::Seed;
use crate::simd::BLOCK;
use crate::stats::{Estimate, Likelihood};
use crate::{Control, Error, Result};

pub struct Panel {
    pub names: Vec<String>,
    pub models: Vec<Model>,
}

/// One unit's pass in one iteration.
struct Pass {
    search: Mif2,
    /// For each last particle, the first that it descends from. Empty unless asked for.
    origins: Vec<usize>,
    notes: Notes,
}

impl Panel {
    /// Makes an error or a note name its unit.
    pub fn blame(&self, unit: usize, error: Error) -> Error {
        if error.is_interrupt() || error.kind == "printed" {
            return error;
        }
        Error { message: format!("In unit `{}`: {}", self.names[unit], error.message), ..error }
    }

    /// The model by which to choose threads: a foreign one forbids them.
    fn least_threaded(&self) -> &Model {
        self.models.iter().find(|model| model.is_foreign()).unwrap_or(&self.models[0])
    }

    /// Runs `work`, which takes the units side by side, on the threads that it can keep busy.
    fn with_threads<T: Send>(
        &self,
        size: usize,
        passes: usize,
        control: &Control,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        let (model, blocks) = (self.least_threaded(), self.models.len() * size.div_ceil(BLOCK));
        model.with_threads(blocks, model.steps() * passes as f64, control, work)
    }

    fn check(&self, count: usize) -> Result<()> {
        if count > 0 && [self.names.len(), self.models.len()] == [count; 2] {
            return Ok(());
        }
        Err(Error::input("A panel needs a name, a model and settings for each unit."))
    }

    /// Filters each unit alone, with `seed.child(unit)`.
    pub fn pfilter(
        &self,
        settings: &[PfilterSettings],
        seed: Seed,
        control: &Control,
    ) -> Result<Vec<(Pfilter, Notes)>> {
        self.check(settings.len())?;
        let filter = |unit: usize| {
            let (model, mut notes) = (&self.models[unit], Notes::default());
            let result = pfilter(model, settings[unit], seed.child(unit), control, &mut notes);
            Ok((result.map_err(|error| self.blame(unit, error))?, notes))
        };
        let size = check_sizes(&self.models[0], settings[0].sizes)?.1;
        self.with_threads(size, 1, control, || control.map_here(settings.len(), filter))
    }

    /// Every unit has the same parameters, of which the first `shared` are common to all, and the
    /// same `sizes`, `iterations` and `done`. If `marginal`, a unit's own parameters are resampled
    /// by its own data alone.
    pub fn mif2(
        &self,
        settings: &[Mif2Settings],
        (shared, marginal): (usize, bool),
        seed: Seed,
        control: &Control,
    ) -> Result<Vec<(Mif2, Notes)>> {
        self.check(settings.len())?;
        let Mif2Settings { sizes, iterations, done, .. } = settings[0];
        let (units, height) = (settings.len(), self.models[0].frame.params.len());
        let size = check_sizes(&self.models[0], sizes)?.0;
        for (one, model) in settings.iter().zip(&self.models) {
            let fits = [height, height * size].contains(&one.swarm.len()) && one.sizes == [size];
            if !fits || model.frame.params.len() != height || shared > height {
                return Err(Error::input("The units must agree in parameters and particles."));
            }
            one.check(model)?;
        }
        let bytes = 24.0 * (units * (height + 1)) as f64 * (size + iterations) as f64;
        check_fits(bytes, || format!("The parameters of {size} particles in {units} units"))?;
        let start = |one: &Mif2Settings| {
            let swarm = one.swarm.repeat(height * size / one.swarm.len());
            (Mif2 { swarm, ..Mif2::default() }, Notes::default())
        };
        let mut results: Vec<_> = settings.iter().map(start).collect();
        let varies = |one: &Mif2Settings, row: usize| {
            one.moves(row, height)
                || one.swarm[row..].iter().step_by(height).any(|&x| x != one.swarm[row])
        };
        let any_varies = |rows: std::ops::Range<usize>| {
            settings.iter().any(|one| rows.clone().any(|row| varies(one, row)))
        };
        let follows = !marginal && any_varies(shared..height);
        let is_apart = !follows && !any_varies(0..shared);

        let iterate = || {
            for iteration in done..done + iterations {
                let pass = |unit: usize, swarm: &[f64]| {
                    let settings = Mif2Settings { swarm, ..settings[unit] };
                    let seed = seed.child(unit);
                    one_pass(&self.models[unit], settings, (iteration, follows), seed, control)
                        .map_err(|error| self.blame(unit, error))
                };
                let swarms: Vec<&[f64]> = results.iter().map(|(one, _)| &one.swarm[..]).collect();
                let passes = if is_apart {
                    control.map_here(units, |unit| pass(unit, swarms[unit]))?
                } else {
                    in_turn(&swarms, (shared, height), pass)?
                };
                for ((result, notes), Pass { search, notes: later, .. }) in
                    results.iter_mut().zip(passes)
                {
                    result.loglik.extend(search.loglik);
                    let mean =
                        |row| search.swarm[row..].iter().step_by(height).sum::<f64>() / size as f64;
                    result.estimates.extend((0..height).map(mean));
                    (result.swarm, result.cond_loglik, result.ess) =
                        (search.swarm, search.cond_loglik, search.ess);
                    notes.vanished = None;
                    notes.append(later);
                }
            }
            Ok(results)
        };
        if is_apart {
            self.with_threads(size, iterations, control, iterate)
        } else {
            with_filter_threads(self.least_threaded(), size, iterations * units, control, iterate)
        }
    }
}

/// Its parameters are the `shared` ones, and then each unit's own. Its observations are numbered
/// through the units in turn.
pub struct PanelLikelihood<'a> {
    pub panel: &'a Panel,
    pub shared: usize,
}

impl Likelihood for PanelLikelihood<'_> {
    fn estimate(
        &self,
        params: &[f64],
        particles: usize,
        seed: Seed,
        control: &Control,
    ) -> Result<Estimate> {
        let ((shared, specific), units) = (params.split_at(self.shared), self.panel.models.len());
        let own = specific.len() / units.max(1);
        let joined = |unit: usize| [shared, &specific[unit * own..][..own]].concat();
        let (each, sizes): (Vec<_>, _) = ((0..units).map(joined).collect(), &[particles]);
        let settings =
            each.iter().map(|params| PfilterSettings { params, sizes, ..Default::default() });
        let filters = self.panel.pfilter(&settings.collect::<Vec<_>>(), seed, control);
        Estimate::from_terms(
            filters.map(|all| all.into_iter().flat_map(|(one, _)| one.cond_loglik).collect()),
        )
    }

    fn is_threaded(&self) -> bool {
        !self.panel.models.iter().any(Model::is_foreign)
    }
}

fn one_pass(
    model: &Model,
    settings: Mif2Settings,
    (iteration, wants_origins): (usize, bool),
    seed: Seed,
    control: &Control,
) -> Result<Pass> {
    let (size, layout) = (settings.sizes[0], settings.layout(model)?);
    let layout = if wants_origins { layout.with_tag(model) } else { layout };
    let scene = Scene { model, control, layout };
    let update = Bootstrap::new(&scene, size, false)?;
    let mut filter = Filter::new(scene, update, settings.swarm, (size, size))?;
    let (mut search, mut notes) = (Mif2::default(), Notes::default());
    search.iterate(&mut filter, settings, iteration, seed, &mut notes, |_| ())?;
    search.swarm = filter.parameters();
    let tags = filter.resampled(filter.scene.layout.tag_columns()).by_particle();
    Ok(Pass { search, origins: tags.into_iter().map(|tag| tag as usize).collect(), notes })
}

/// Passes the shared parameters from unit to unit. Where a pass has origins, the other units' own
/// parameters follow its resampling. Copying them each time would cost the square of the units, so
/// the origins are composed: forwards to bring a unit up to date, and backwards at the end.
fn in_turn(
    swarms: &[&[f64]],
    (shared, height): (usize, usize),
    pass: impl Fn(usize, &[f64]) -> Result<Pass>,
) -> Result<Vec<Pass>> {
    let joined = |common: &[f64], own: &[f64], line: &[usize]| {
        let mut swarm = common.to_vec();
        for (params, &origin) in swarm.chunks_exact_mut(height).zip(line) {
            params[shared..].copy_from_slice(&own[origin * height..][shared..height]);
        }
        swarm
    };
    let everyone = || (0..swarms[0].len() / height).collect::<Vec<_>>();
    let (mut passes, mut line) = (Vec::<Pass>::new(), everyone());
    for (unit, own) in swarms.iter().enumerate() {
        let common = passes.last().map_or(swarms[0], |last| &last.search.swarm);
        let done = pass(unit, &joined(common, own, &line))?;
        if !done.origins.is_empty() {
            line = done.origins.iter().map(|&origin| line[origin]).collect();
        }
        passes.push(done);
    }
    let (common, mut line) = (passes[swarms.len() - 1].search.swarm.clone(), everyone());
    for Pass { search, origins, .. } in passes.iter_mut().rev() {
        search.swarm = joined(&common, &search.swarm, &line);
        if !origins.is_empty() {
            line.iter_mut().for_each(|particle| *particle = origins[*particle]);
        }
    }
    Ok(passes)
}
