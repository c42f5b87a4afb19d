//! What an earlier run, or the model before, hands on to the models that run now.

use std::collections::{BTreeMap, HashMap};

use fcgaga_runtime::Memory;

use crate::serve::forecasting::digest::Digest;
use crate::serve::forecasting::forecaster::{Forecaster, seconds_of};
use crate::serve::forecasting::roster::{Member, Roster};
use crate::serve::record::ledger::Ledger;

#[derive(Default)]
pub struct Inheritance {
    pub settled: Digest,
    /// The ledger's column of each of the old trained model's sensors.
    pub columns: Vec<usize>,
    pub is_same_model: bool,
    /// Whether its steps had the times of day that they have now.
    pub is_same_clock: bool,
}

impl Inheritance {
    /// Copies what the old memories know of the sensors in `columns`. Returns whether they knew all
    /// that were forecast before.
    pub fn carry_over(&self, memory: &mut Memory<Vec<u32>>, columns: &[usize]) -> bool {
        let old = &self.settled;
        let both = [
            (rows_by_column(&self.columns), &old.memory),
            (rows_by_column(&old.roster.columns()), &old.starter_memory),
        ];
        let mut sources = Vec::new();
        for (rows, source) in both {
            if !columns.iter().any(|column| rows.contains_key(column)) {
                continue;
            }
            match source {
                Some(source) if seconds_of(source) >= seconds_of(memory) => {
                    sources.push((rows, source));
                }
                _ => return false,
            }
        }
        let carry = |(rows, source): &(HashMap<usize, usize>, &Memory<Vec<u32>>)| {
            let row_of = |sensor: usize| rows.get(&columns[sensor]).copied();
            memory.carry_over(source, row_of).is_ok()
        };
        !sources.is_empty() && sources.iter().all(carry)
    }

    /// The old roster without the sensors that the new model takes over. Where the starter follows a
    /// trained model, that model's sensors are members too.
    pub fn roster(&self, forecaster: &Forecaster, ledger: &Ledger) -> Roster {
        let old = &self.settled;
        let mut members = old.roster.members.clone();
        if !forecaster.joining.has_model {
            members.extend(self.columns.iter().filter_map(|&column| {
                Some(Member {
                    column,
                    heard: old.past(column).last?.time,
                    missed: 0,
                    is_proven: true,
                })
            }));
        }
        members.retain(|member| !forecaster.is_barred(member.column));
        members.sort_by_key(|member| member.column);
        Roster {
            members,
            time: old.roster.time,
            left_out: self.left_out(forecaster, ledger),
        }
    }

    /// A sensor that one trained model had and the next lacks may have been shut down. So it joins
    /// only if it reports for a later step.
    fn left_out(&self, forecaster: &Forecaster, ledger: &Ledger) -> BTreeMap<usize, i64> {
        let mut left_out = self.settled.roster.left_out.clone();
        if forecaster.joining.has_model {
            let newest = ledger.steps().keys().next_back();
            let end = newest.map(|start| start + forecaster.calendar.step);
            let from = end.max(ledger.open_from()).unwrap_or(i64::MIN);
            left_out.extend(self.columns.iter().map(|&column| (column, from)));
        }
        for column in &forecaster.columns {
            left_out.remove(column);
        }
        left_out
    }
}

fn rows_by_column(columns: &[usize]) -> HashMap<usize, usize> {
    columns.iter().copied().zip(0..).collect()
}
