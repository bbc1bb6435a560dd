//! Every setting, defined once. Flags, study-file keys, panels, what-if labels, amendments and the
//! reference all come from here.
//!
//! A definition gives the key, name, label, field, type and default. Its group gives it a role and
//! the tasks that take it. The steps that follow, from `setting.rs`, say where it differs.

use super::choices::{
    BayesRuleKind, BiasModel, Blank, Candidate, DateOrder, Dating, DecimalMark, Method, Model,
    Multiplicity, Objective, Palette, PriorFamily, RuleKind, SpendingKind, TestKind, Uptake,
};
use super::cohort::StudyDesign::{Concurrent, Historical, Sccs, Scri};
use super::cohort::{AgeCuts, LookEvery, RiskWindows, StudyDesign};
#[allow(clippy::enum_glob_use)]
use super::conditions::Condition::*;
use super::omop::{ControlConcepts, Exposures, OutcomeCohorts, SqlName};
use super::preparing::{
    AgeBands, Comparator, Completeness, CompletenessMethod, Denominator, Duplicates, ReactionMatch,
    SameIdentifier, SeveralDates,
};
use super::setting::Naming;
use super::{Group, Override, RiskWindow, Role, Setting, Task, Value, Window};
use crate::stats::{IntervalKind, Tail};
use jiff::civil::Date;
use std::path::PathBuf;

macro_rules! settings {
    ($($group:ident { $(
        $(#[doc = $help:literal])+
        $key:ident $name:literal $label:literal
            $field:ident: $type:ty = $default:expr $(, $step:ident($($argument:expr),*))*;
    )+ })+) => {
        /// Names a setting in code. Only what users type or store names one by text.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Key {
            PriorPreset,
            BiasPreset,
            $($($key,)+)+
        }

        /// Validated values of all the settings.
        #[derive(Debug, Clone, PartialEq)]
        #[allow(clippy::struct_excessive_bools)]
        pub struct Settings {
            $($($(#[doc = $help])+ pub $field: $type,)+)+
            /// Values that differ for single outcomes.
            pub overrides: Vec<Override>,
        }

        impl Default for Settings {
            fn default() -> Self {
                Self { $($($field: $default,)+)+ overrides: Vec::new() }
            }
        }

        /// The settings that hold a value, in the order of their keys.
        pub static SETTINGS: &[Setting] = &[$($(
            Setting::of::<$type>(
                Key::$key,
                Group::$group,
                &Naming { name: $name, label: $label, help: concat!($($help),+).trim_ascii() },
                |setting, settings, texts| {
                    let value = <$type>::parse_all(&setting.spelt_out(texts)?);
                    let value = value.map_err(|general| setting.advice(general))?;
                    setting.check_range(&value.json())?;
                    settings.$field = value;
                    Ok(())
                },
                |settings| settings.$field.json(),
            )$(.$step($($argument),*))*,
        )+)+];
    };
}

const ALPHAS: [f64; 10] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2];
const THRESHOLDS: [f64; 10] = [0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.98, 0.99, 0.995, 0.999];
const SIZES: [f64; 18] = [
    1.0, 2.0, 3.0, 5.0, 10.0, 15.0, 20.0, 30.0, 40.0, 50.0, 75.0, 100.0, 150.0, 200.0, 300.0,
    500.0, 1000.0, 2000.0,
];
const COUNTS: [f64; 10] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 15.0, 20.0];
const FACTORS: [f64; 13] = [0.25, 0.5, 0.67, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.5, 2.0, 3.0, 4.0];
const SPREADS: [f64; 10] = [0.1, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 10.0];
const SHIFTS: [f64; 11] = [-1.0, -0.5, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0];
const DOSES: [f64; 12] = [1e4, 2e4, 5e4, 1e5, 2e5, 5e5, 1e6, 2e6, 5e6, 1e7, 2e7, 5e7];
const WEEKS: [f64; 10] = [4.0, 8.0, 12.0, 20.0, 26.0, 30.0, 40.0, 52.0, 78.0, 104.0];
const RISKS: [f64; 10] = [0.5, 1.1, 1.2, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 10.0];

settings! {
    Plan {
        /// The doses that the plan covers, such as 2m. Alpha is spent by their share, with rho 0.5
        /// unless rule or rho is given
        PlannedDoses "planned-doses" "Plan length, in doses"
            planned_doses: Option<u64> = None, within(1.0, 1e11), steps(&DOSES), round_number(),
            per_outcome(false), common();
        /// The weeks, or other periods of the data, that the plan covers. With planned doses too,
        /// the plan ends at whichever comes first
        PlannedLooks "planned-looks" "Plan length, in looks"
            planned_looks: Option<u64> = None, within(1.0, 1e11), steps(&WEEKS), round_number(),
            per_outcome(false), common();
        /// The further doses of a second plan, which begins when the first ends and has its own
        /// alpha
        SecondPlanDoses "second-plan-doses" "Second plan, in doses"
            second_plan_doses: Option<u64> = None, within(1.0, 1e11), steps(&DOSES),
            round_number(), per_outcome(false), except(&[Task::Design]), only(&[FirstPlan]);
        /// The further weeks, or other periods, of a second plan
        SecondPlanLooks "second-plan-looks" "Second plan, in looks"
            second_plan_looks: Option<u64> = None, within(1.0, 1e11), steps(&WEEKS),
            round_number(), per_outcome(false), except(&[Task::Design]), only(&[FirstPlan]);
        /// The model of the counts. Unset, it follows from the columns
        Model "model" "Model of the counts"
            model: Option<Model> = None;
        /// The kind of boundary: one flat critical value, alpha spending, or Wald's SPRT
        Rule "rule" "Kind of boundary"
            rule: RuleKind = RuleKind::Flat, always_stated();
        /// The chance of a false alarm that the whole surveillance may have
        Alpha "alpha" "False-alarm chance (alpha)"
            alpha: f64 = 0.05, within(1e-9, 0.5), steps(&ALPHAS), always_stated(), common();
        /// Signal when the LLR is above this, in place of alpha. Its false-alarm probability is
        /// worked out
        CriticalValue "critical-value" "Critical value (LLR)"
            critical_value: Option<f64> = None, within(1e-3, 1e3),
            steps(&[1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0, 8.0]);
        /// The cumulative events that signal at each look, in place of alpha
        EventsNeeded "events-needed" "Events needed, by look"
            events_needed: Vec<f64> = Vec::new(), within(1.0, 1e9);
        /// Signal when a look's own one-sided p is below this, in place of alpha, as in the Vaccine
        /// Safety Datalink
        FixedP "fixed-p" "One-sided p at each look"
            fixed_p: Option<f64> = None, within(1e-9, 0.5),
            steps(&[0.001, 0.0025, 0.0048, 0.01, 0.025, 0.05]), rare();
        /// Whether the outcomes of interest share alpha, so that it bounds the chance of any false
        /// alarm
        Multiplicity "multiplicity" "Outcomes share alpha"
            multiplicity: Multiplicity = Multiplicity::None;
        /// The fewest events that can signal
        MinEvents "min-events" "Fewest events to signal"
            min_events: u64 = 1, within(1.0, 1e9), steps(&COUNTS), always_stated();
        /// No signal until surveillance has reached this size, in the unit of the limit
        DelayedStart "delayed-start" "No signal before size"
            delayed_start: Option<f64> = None, within(0.0, 1e9), steps(&COUNTS);
        /// The RR under the null hypothesis: a signal means that RR is beyond this
        Margin "margin" "RR that must be exceeded"
            margin: f64 = 1.0, within(0.01, 100.0), steps(&FACTORS), always_stated(),
            also(&[Task::Prepare]);
        /// Whether to look for an excess of events, a deficit, or either
        Tail "tail" "Direction tested"
            tail: Tail = Tail::Upper;
        /// The limit of surveillance, in expected events (Poisson)
        MaxExpected "max-expected" "Limit, in expected events"
            max_expected: Option<f64> = None, within(1e-9, 1e9), steps(&SIZES);
        /// The limit of surveillance, in events (binomial: in both windows; conditional: observed)
        MaxEvents "max-events" "Limit, in events"
            max_events: Option<u64> = None, within(1.0, 1e9), steps(&SIZES);
        /// The limit of surveillance, as surveillance over historical person-time (conditional)
        MaxRatio "max-ratio" "Limit, times history"
            max_ratio: Option<f64> = None, within(1e-9, 1e6), steps(&SPREADS);
        /// The number of equal looks up to the limit. Unset, monitoring is continuous
        Looks "looks" "Looks up to the limit"
            looks: Option<u64> = None, within(1.0, 5000.0),
            steps(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 12.0, 20.0, 26.0, 52.0, 104.0]);
        /// What each planned look adds, in the unit of the limit
        LookSizes "look-sizes" "Size of each look"
            look_sizes: Vec<f64> = Vec::new(), within(0.0, 1e9);
        /// Control time over risk time, or controls for each case (binomial)
        Z "z" "Control ÷ risk time (z)"
            z: Option<f64> = None, within(1e-6, 1e6), steps(&SPREADS), only(&[BinomialCounts]);
        /// The number of events behind the historical rate (conditional)
        HistoricalEvents "historical-events" "Historical events"
            historical_events: Option<u64> = None, within(1.0, 1e7), steps(&SIZES),
            only(&[RateComparator, NotPoissonModel]);
        /// The variance of the counts over their mean when there is no effect. Above 1, they are
        /// negative binomial; it needs looks and the Poisson model
        Dispersion "dispersion" "Variance ÷ mean of counts"
            dispersion: f64 = 1.0, within(1.0, 100.0),
            steps(&[1.0, 1.25, 1.5, 2.0, 3.0, 4.0, 6.0, 10.0]), only(&[RateComparator]);
        /// How alpha is spread over the looks when the rule is spending
        Spending "spending" "Pace of spending"
            spending: SpendingKind = SpendingKind::Power, only(&[SpendingRule, SpendingFunction]);
        /// The exponent of power-type spending: below 1 spends early, above 1 late
        Rho "rho" "Spending exponent"
            rho: f64 = 1.0, within(0.01, 20.0), steps(&[0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0]),
            only(&[SpendingRule, SpendingFunction, PowerSpending]);
        /// The cumulative alpha that may be spent by each look, in place of a spending function
        AlphaTargets "alpha-targets" "Alpha by each look"
            alpha_targets: Vec<f64> = Vec::new(), within(0.0, 0.5), only(&[SpendingRule]), rare();
        /// What optimal spending makes least
        Objective "objective" "Make least"
            objective: Objective = Objective::TimeToSignal,
            only(&[SpendingRule, SpendingFunction, OptimalSpending]), rare();
        /// The Wang-Tsiatis shape of a flat rule: 0.5 is level, 0 is O'Brien-Fleming's
        Delta "delta" "Boundary shape"
            delta: f64 = 0.5, within(0.0, 1.0), steps(&[0.0, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 1.0]),
            only(&[FlatRule]), rare();
        /// The relative risks at which power is given. Wald's SPRT and optimal spending use the
        /// first
        Rr "rr" "RR to detect"
            rr: Vec<f64> = Vec::new(), within(1e-3, 1e4), steps(&RISKS);
        /// The power wanted. In a design with no limit, the limit is found
        Power "power" "Power wanted"
            power: Option<f64> = None, within(0.01, 0.9999),
            steps(&[0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99]), only(&[PowerIsUsed]);
        /// The rule that gives the verdict. Unset: maxsprt, or a Bayesian rule for data without
        /// counts
        Primary "primary" "Deciding rule"
            primary: Option<Method> = None, per_outcome(false), except(&[Task::Design]);
        /// Multiplies every comparator rate, to see what an error in the rates would do
        RateMultiplier "rate-multiplier" "Background rate ×"
            rate_multiplier: f64 = 1.0, within(1e-3, 1e3), steps(&FACTORS), except(&[Task::Design]);
        /// The share of events that is ever reported. It multiplies every expected count
        ReportingFraction "reporting-fraction" "Share reported"
            reporting_fraction: f64 = 1.0, within(1e-4, 1.0),
            steps(&[0.1, 0.25, 0.5, 0.75, 0.9, 1.0]);
    }
    Bayesian {
        /// The family of the prior: normal and Laplace are on log RR, gamma and uniform on RR
        Prior "prior" "Shape of prior"
            prior: PriorFamily = PriorFamily::Normal, always_stated();
        /// The mean of a normal or Laplace prior, on log RR
        PriorMean "prior-mean" "Prior mean, log RR"
            prior_mean: f64 = 0.0, within(-10.0, 10.0), steps(&SHIFTS), only(&[LogScalePrior]);
        /// The SD (not the variance) of a normal or Laplace prior, on log RR
        PriorSd "prior-sd" "Prior SD, log RR"
            prior_sd: f64 = 2.0, within(1e-3, 100.0), steps(&SPREADS), only(&[LogScalePrior]);
        /// The variance of a gamma prior whose mode is 1
        PriorVariance "prior-variance" "Prior variance"
            prior_variance: f64 = 1.0, within(1e-4, 1e4), steps(&SPREADS),
            only(&[GammaPrior, GammaByVariance]);
        /// The shape of a gamma prior, given with its rate in place of the variance
        PriorShape "prior-shape" "Gamma shape"
            prior_shape: Option<f64> = None, within(1e-3, 1e6), steps(&SPREADS),
            only(&[GammaPrior]), rare();
        /// The rate of a gamma prior, given with its shape
        PriorRate "prior-rate" "Gamma rate"
            prior_rate: Option<f64> = None, within(1e-6, 1e6), steps(&SPREADS), only(&[GammaPrior]),
            rare();
        /// The lowest RR of a uniform prior
        PriorLower "prior-lower" "Lowest RR of prior"
            prior_lower: f64 = 0.0, within(0.0, 1e6), steps(&[0.0, 0.1, 0.25, 0.5]),
            only(&[UniformPrior]), rare();
        /// The highest RR of a uniform prior
        PriorUpper "prior-upper" "Highest RR of prior"
            prior_upper: f64 = 10.0, within(1e-3, 1e6),
            steps(&[2.0, 3.0, 5.0, 10.0, 20.0, 50.0, 100.0, 1000.0]), only(&[UniformPrior]), rare();
        /// What a Bayesian signal rests on
        BayesRule "bayes-rule" "Signal rests on"
            bayes_rule: BayesRuleKind = BayesRuleKind::Probability;
        /// Signal when P(RR > margin) is above this
        SignalThreshold "signal-threshold" "Probability to signal"
            signal_threshold: f64 = 0.95, within(0.5, 0.999_999_9), steps(&THRESHOLDS),
            always_stated(), only(&[ProbabilityRule]);
        /// Call an outcome safe when P(RR ≤ margin) is above this
        SafeThreshold "safe-threshold" "Probability to call safe"
            safe_threshold: f64 = 0.99, within(0.5, 0.999_999_9), steps(&THRESHOLDS);
        /// Under the bayes-factor rule, signal when the Bayes factor is above this
        BayesFactor "bayes-factor" "Bayes factor to signal"
            bayes_factor: f64 = 20.0, within(1.0, 1e6),
            steps(&[3.0, 5.0, 10.0, 20.0, 30.0, 50.0, 100.0]), only(&[BayesFactorRule]), rare();
        /// The kind of credible interval
        Interval "interval" "Kind of interval"
            interval: IntervalKind = IntervalKind::EqualTailed;
        /// The level of every interval
        Level "level" "Interval level"
            level: f64 = 0.95, within(0.5, 0.9999), steps(&THRESHOLDS);
        /// Strata to adjust for in a Bayesian Poisson regression, such as age_group, site or season
        Covariates "covariates" "Adjust for"
            covariates: Vec<String> = Vec::new(), except(&[Task::Design]);
        /// The SD of the prior on each covariate level's log rate ratio. Unset: 5 with a comparison
        /// group, else 0.5
        CovariateSd "covariate-sd" "Covariate prior SD"
            covariate_sd: Option<f64> = None, within(0.01, 10.0), steps(&SPREADS),
            only(&[Covariates]), except(&[Task::Design]), rare();
        /// The events' worth of beta prior in each stratum of a risk difference, shared by group
        /// size
        RiskPriorEvents "risk-prior-events" "Risk prior, in events"
            risk_prior_events: f64 = 1.0, within(0.1, 1000.0), steps(&SPREADS),
            only(&[BinomialCounts]), except(&[Task::Design]), rare();
    }
    Bias {
        /// The shape of the bias distribution in the Bayesian correction
        BiasModel "bias-model" "Shape of bias"
            bias_model: BiasModel = BiasModel::Normal, only(&[FittedBias]);
        /// The degrees of freedom of the t model
        BiasDf "bias-df" "Degrees of freedom"
            bias_df: f64 = 4.0, within(1.0, 100.0), steps(&COUNTS), only(&[FittedBias, TBias]),
            rare();
        /// The SD of the normal prior on the mean bias
        BiasMeanPriorSd "bias-mean-prior-sd" "Prior SD of mean bias"
            bias_mean_prior_sd: f64 = 2.0, within(0.01, 100.0), steps(&SPREADS),
            only(&[FittedBias]), rare();
        /// The SD of the half-normal prior on the spread of the bias
        BiasScalePriorSd "bias-scale-prior-sd" "Prior SD of bias spread"
            bias_scale_prior_sd: f64 = 0.5, within(0.01, 10.0), steps(&SPREADS),
            only(&[FittedBias]), rare();
        /// The fewest negative controls with an event that a bias fit needs
        MinControls "min-controls" "Fewest controls"
            min_controls: u64 = 5, within(2.0, 1e4),
            steps(&[2.0, 3.0, 5.0, 10.0, 20.0, 30.0, 50.0]), only(&[FittedBias]);
        /// Fixes the mean bias, on log RR, instead of fitting it
        BiasMean "bias-mean" "Fixed bias, log RR"
            bias_mean: Option<f64> = None, within(-10.0, 10.0), steps(&SHIFTS),
            also(&[Task::Design]);
        /// Fixes the SD of the bias, on log RR, instead of fitting it
        BiasSd "bias-sd" "Fixed bias SD, log RR"
            bias_sd: Option<f64> = None, within(0.0, 3.0),
            steps(&[0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0]), also(&[Task::Design]);
    }
    Input {
        /// The title of the study's reports
        Title "title" "Title of reports"
            title: Option<String> = None, role(Role::Display);
        /// The vaccine or drug under surveillance, as reports name it
        Product "product" "Product"
            product: Option<String> = None, role(Role::Display);
        /// A table of comparator rates, to turn doses or person-time into expected counts
        Rates "rates" "Rates file"
            rates: Option<PathBuf> = None, also(&[Task::Prepare]), common();
        /// A table of the doses given at each look
        Doses "doses" "Doses file"
            doses: Option<PathBuf> = None, also(&[Task::Prepare]), common();
        /// The days at risk after a dose (1-28 if unset), or "published" for each outcome's own
        RiskWindow "risk-window" "Days at risk"
            risk_window: Option<RiskWindow> = None, role(Role::Counting), per_outcome(true),
            only(&[ExpectedCountsAreMade]),
            also(&[Task::Prepare, Task::Cohort, Task::Design, Task::Simulate]), common();
        /// The counts are running totals
        Cumulative "cumulative" "Running totals"
            cumulative: bool = false;
        /// What an empty cell or a dash means among counts and doses
        Blank "blank" "Empty cells"
            blank: Blank = Blank::Refuse, also(&[Task::Prepare]);
        /// NAME=HEADER says what a column holds, as in observed="AE count". It can name its file
        /// and add columns: doses:doses=First+Second
        Column "column" "Column meanings"
            column: Vec<String> = Vec::new(), also(&[Task::Prepare, Task::Cohort]);
        /// Says that the rows of a label are a total of others, a part of another or separate, as
        /// in total=National, part=Pregnant or separate=ALL
        Row "row" "Row meanings"
            row: Vec<String> = Vec::new(), also(&[Task::Prepare]);
        /// The sheet of a workbook, by name or number, or several like ones: GBS+Rash
        Sheet "sheet" "Sheet"
            sheet: Option<String> = None, also(&[Task::Prepare]);
        /// The sheet that holds the rates
        RatesSheet "rates-sheet" "Sheet of rates"
            rates_sheet: Option<String> = None, only(&[RatesFile]), also(&[Task::Prepare]);
        /// The sheet that holds the doses
        DosesSheet "doses-sheet" "Sheet of doses"
            doses_sheet: Option<String> = None, only(&[DosesFile]), also(&[Task::Prepare]);
        /// The line of the header, such as 3, or 3-4 for two. It can name its file: doses:3
        HeaderRow "header-row" "Header row"
            header_row: Vec<String> = Vec::new(), also(&[Task::Prepare]);
        /// Turn columns into rows: each is a look, outcome, age_group, sex, dose, vaccine or site.
        /// It can name its file and what the cells hold: doses:age_group=doses
        Across "across" "A column for each"
            across: Vec<String> = Vec::new(), also(&[Task::Prepare]);
        /// What each of several like tables or sheets is: an outcome, site, vaccine, dose,
        /// age_group or sex, or continued. It can name its file: doses:vaccine
        Tables "tables" "A table for each"
            tables: Vec<String> = Vec::new(), also(&[Task::Prepare]);
        /// Whether 03/04/2026 has the day or the month first
        DateOrder "date-order" "Order in dates"
            date_order: Option<DateOrder> = None, also(&[Task::Prepare, Task::Cohort]);
        /// The decimal mark, which settles what 1,234 means
        Decimal "decimal" "Decimal mark"
            decimal: Option<DecimalMark> = None, also(&[Task::Prepare]);
        /// The encoding of text files, such as windows-1252. Unset, it is detected
        Encoding "encoding" "Text encoding"
            encoding: Option<String> = None, also(&[Task::Prepare, Task::Cohort]);
        /// Analyse only this outcome. Controls still inform the bias
        Outcome "outcome" "Only this outcome"
            outcome: Vec<String> = Vec::new(), role(Role::Counting), also(&[Task::Cohort]),
            common();
        /// An outcome that has a rate and no row in the counts, and belongs to the study with no
        /// case yet; or "all" or "none" of them
        NoCaseYet "no-case-yet" "Outcomes with no case yet"
            no_case_yet: Vec<String> = Vec::new(), only(&[RatesFile]);
        /// A table of outcome and role, which overrules the data's own. A cohort's is outcomes.csv
        /// in its folder if unset
        Roles "roles" "Roles file"
            roles: Option<PathBuf> = None, also(&[Task::Cohort]);
        /// Make this outcome a negative control
        NegativeControl "negative-control" "Negative controls"
            negative_control: Vec<String> = Vec::new(), also(&[Task::Cohort]);
        /// COLUMN=VALUE keeps those rows in each file that has the column. Repeated for one column,
        /// any of the values
        Where "where" "Only rows where"
            only_where: Vec<String> = Vec::new(), role(Role::Counting),
            also(&[Task::Prepare, Task::Cohort]);
        /// Make a series of each vaccine, dose, site or level of this stratum
        By "by" "A series for each"
            by: Vec<String> = Vec::new(), role(Role::Counting), also(&[Task::Prepare]), common();
        /// Which date puts an event in its period. Unset: onset, unless the table says otherwise
        CountedBy "counted-by" "Events dated by"
            counted_by: Option<Dating> = None, role(Role::Counting), only(&[ExpectedCountsAreMade]),
            also(&[Task::Simulate]);
        /// The days in each look, where looks are only numbered
        PeriodDays "period-days" "Days in a look"
            period_days: Option<u64> = None, within(1.0, 3660.0),
            steps(&[1.0, 7.0, 14.0, 28.0, 30.0]), role(Role::Counting);
        /// The days from dose 1 to 2, from 2 to 3 and so on. The next dose ends a window
        DoseInterval "dose-interval" "Days between doses"
            dose_interval: Vec<f64> = Vec::new(), within(1.0, 3650.0), role(Role::Counting),
            also(&[Task::Prepare, Task::Simulate]);
        /// Allow for late reports: none, a table of delays, or for a line list concurrent
        Completeness "completeness" "Allow for late reports"
            completeness: Completeness = Completeness::None, or_file(), also(&[Task::Prepare]);
    }
    Prepare {
        /// Keep the reports that list this reaction. Several make one outcome
        Reaction "reaction" "Reactions"
            reaction: Vec<String> = Vec::new(), only(&[LineList]), common();
        /// Make one outcome of each reaction
        EachReaction "each-reaction" "One outcome each"
            each_reaction: bool = false, only(&[LineList]);
        /// Whether a term that holds a wanted reaction, as Viral myocarditis does, counts as it.
        /// Unset, it does not, and is named in a question
        ReactionMatch "reaction-match" "Match reactions"
            reaction_match: Option<ReactionMatch> = None, only(&[LineList]), rare();
        /// Count this term as the wanted reaction that it holds
        AlsoCount "also-count" "Also count"
            also_count: Vec<String> = Vec::new(), only(&[LineList]), rare();
        /// The fewest reports that make an unnamed reaction an outcome, which keeps free text out
        MinReports "min-reports" "Fewest reports"
            min_reports: u64 = 3, within(2.0, 1e9),
            steps(&[2.0, 3.0, 5.0, 10.0, 20.0, 50.0, 100.0]), only(&[LineList]);
        /// Where person-time comes from. Reporters' own time is only an approximation
        Denominator "denominator" "Person-time from"
            denominator: Option<Denominator> = None, only(&[LineList]);
        /// What the events are compared with. Unset: a control window if one is given, else a rate
        Comparator "comparator" "Compare with"
            comparator: Option<Comparator> = None, only(&[LineList]);
        /// The days that the risk window is compared with, such as 43-71 or -43..-15
        ControlWindow "control-window" "Control days"
            control_window: Option<Window> = None, only(&[Records, Designs(&[Scri, Concurrent])]),
            also(&[Task::Cohort]);
        /// Age groups: a width such as 10, first ages such as 0,18,65, quantiles:4, or none
        AgeBands "age-bands" "Age bands"
            age_bands: Option<AgeBands> = None, only(&[LineList]);
        /// Stratify by sex
        BySex "by-sex" "By sex"
            by_sex: bool = false, only(&[LineList]);
        /// The codes for male, female and other, such as 0,1,2. Unset, 1 is male and 2 female
        SexCodes "sex-codes" "Codes for sex"
            sex_codes: Option<String> = None, only(&[LineList]), rare();
        /// Stratify the risk window into this many slices
        Slices "slices" "Slices of the window"
            slices: u64 = 1, within(1.0, 366.0), steps(&COUNTS), only(&[LineList]);
        /// COLUMN=METHOD for a missing value: drop, mean, median, mode, interpolate or
        /// constant:VALUE
        Missing "missing" "Missing values"
            missing: Vec<String> = Vec::new(), only(&[LineList]);
        /// Which reports are one: those with the same identifier, also those alike in every field,
        /// or none
        Duplicates "duplicates" "Duplicates"
            duplicates: Duplicates = Duplicates::Identifier, only(&[LineList]);
        /// What rows are that share an identifier but disagree on the person, site or dates
        SameIdentifier "same-identifier" "Rows that disagree"
            same_identifier: Option<SameIdentifier> = None, only(&[LineList]), rare();
        /// Which of several dates in a cell counts. Nearest is the earliest onset and the last dose
        /// before it
        SeveralDates "several-dates" "Several dates in a cell"
            several_dates: Option<SeveralDates> = None, only(&[LineList]), rare();
        /// How completeness is estimated: by chain ladder, or as in Table 11 of Samiullah et al.
        CompletenessMethod "completeness-method" "Completeness method"
            completeness_method: CompletenessMethod = CompletenessMethod::ChainLadder,
            only(&[LineList, LateReportsAllowedFor]), rare();
        /// Replace the completeness of later weeks by the average over this part of the weeks: 2 is
        /// half
        Averaging "averaging" "Average later weeks"
            averaging: Option<u64> = None, within(2.0, 100.0), steps(&[2.0, 3.0, 4.0]),
            only(&[LineList, LateReportsAllowedFor]), rare();
        /// Give each look only the reports received by then
        Replay "replay" "Replay by receipt"
            replay: bool = false, only(&[LineList]);
    }
    Cohort {
        /// What the risk windows are compared with. Unset: scri if a control window is given, else
        /// historical
        Design "design" "Design"
            design: Option<StudyDesign> = None, common();
        /// How often there is a look. Weeks run from Monday, and months are calendar months
        LookEvery "look-every" "A look every"
            look_every: LookEvery = LookEvery::Month, common();
        /// Adjust for age and sex (historical), for those and site (concurrent), or for age and
        /// season by splines (self-controlled)
        Adjust "adjust" "Adjusted"
            adjust: bool = false;
        /// Age groups, by the first day of each later one, such as 548d,2y. They replace decades or
        /// the age spline
        AgeCuts "age-cuts" "Age groups begin at"
            age_cuts: AgeCuts = AgeCuts::default();
        /// Take the historical rate from the window after a random visit
        AfterVisit "after-visit" "History after a visit"
            after_visit: bool = false, only(&[Designs(&[Historical])]);
        /// The first day of the historical period. Unset, it lasts 365 days
        HistoryStart "history-start" "History begins"
            history_start: Option<Date> = None, only(&[Designs(&[Historical])]);
        /// The last day of the historical period. Unset, the day before the study
        HistoryEnd "history-end" "History ends"
            history_end: Option<Date> = None, only(&[Designs(&[Historical])]);
        /// Take each calendar month's historical rate from the same month of the history
        MatchSeason "match-season" "Match the season"
            match_season: bool = false, only(&[Designs(&[Historical])]);
        /// Several risk windows that an SCCS fits together, such as 0-14,15-28,29-42. Each is a
        /// series
        RiskWindows "risk-windows" "Several risk windows"
            risk_windows: RiskWindows = RiskWindows::default(), only(&[Designs(&[Sccs])]);
        /// The days before a dose that an SCCS leaves out
        PreExposure "pre-exposure" "Days left out before dose"
            pre_exposure: u64 = 30, within(0.0, 3650.0), steps(&[0.0, 7.0, 14.0, 30.0, 60.0]),
            only(&[Designs(&[Sccs])]);
        /// Use only time after vaccination in an SCCS
        AfterVaccination "after-vaccination" "Only after vaccination"
            after_vaccination: bool = false, only(&[Designs(&[Sccs])]);
        /// Count only each person's first event of an outcome
        FirstEventOnly "first-event-only" "First event only"
            first_event_only: bool = false;
        /// Count an event only if the person had none in this many days before
        CleanWindow "clean-window" "Clean window, days"
            clean_window: u64 = 0, within(0.0, 36500.0),
            steps(&[0.0, 7.0, 30.0, 90.0, 183.0, 365.0]);
    }
    Database {
        /// The schema that holds the OMOP tables. Unset, the database's own default
        Schema "schema" "Schema"
            schema: SqlName = SqlName::default();
        /// The schema that holds the vocabulary, if it is another
        VocabularySchema "vocabulary-schema" "Vocabulary's schema"
            vocabulary_schema: SqlName = SqlName::default();
        /// The vaccinations: an ATLAS .json file, a generated cohort as TABLE:NUMBER, or one of
        /// h1n1, fluvirin, fluzone, seasonal-flu, shingrix, gardasil9
        Exposure "exposure" "Exposure"
            exposure: Exposures = Exposures::default(), or_file();
        /// An outcome: an ATLAS .json file, a generated cohort as NAME=TABLE:NUMBER, or gbs
        OutcomeCohort "outcome-cohort" "Outcome cohorts"
            outcome_cohort: OutcomeCohorts = OutcomeCohorts::default(), or_file();
        /// A table of condition concepts whose first occurrences are negative controls, or better
        /// for that protocol's 93
        ControlConcepts "control-concepts" "Control concepts"
            control_concepts: ControlConcepts = ControlConcepts::default(), or_file();
    }
    Selection {
        /// Keep only this vaccine
        Vaccine "vaccine" "Vaccine"
            vaccine: Vec<String> = Vec::new();
        /// Keep only this dose, by number
        Dose "dose" "Dose"
            dose: Vec<String> = Vec::new();
        /// The first day of the first look. Unset, the first day with doses
        Start "start" "First day"
            start: Option<Date> = None, also(&[Task::Simulate]);
        /// The last day of the last look. Unset, the end of the data
        End "end" "Last day"
            end: Option<Date> = None, role(Role::Reading);
    }
    Design {
        /// The rule whose error rates are wanted
        Test "test" "Rule to design"
            test: TestKind = TestKind::MaxSprt;
        /// Find the Bayesian threshold whose false-alarm probability is alpha
        MatchAlpha "match-alpha" "Match threshold to alpha"
            match_alpha: bool = false;
        /// Move the critical value to allow for bias-mean and bias-sd. If false, see what the bias
        /// does to the plain rule
        Calibrate "calibrate" "Calibrate for bias"
            calibrate: bool = true;
        /// The comparator rate per 100,000 person-years, to give the limit in doses
        Rate "rate" "Rate per 100,000 years"
            rate: Option<f64> = None, within(1e-6, 1e8), steps(&SIZES), also(&[Task::Simulate]);
        /// The doses given in a week, to give the limit in weeks
        DosesPerWeek "doses-per-week" "Doses a week"
            doses_per_week: Option<f64> = None, within(1.0, 1e10),
            steps(&[1e3, 2e3, 5e3, 1e4, 2e4, 5e4, 1e5, 2e5, 5e5, 1e6]), also(&[Task::Simulate]);
        /// The expected events (binomial: all events) that a week adds
        SizePerWeek "size-per-week" "Events expected a week"
            size_per_week: Option<f64> = None, within(1e-9, 1e9), steps(&SPREADS),
            also(&[Task::Simulate]);
    }
    Simulate {
        /// The same seed gives the same study
        Seed "seed" "Random seed"
            seed: u64 = 1, steps(&COUNTS), role(Role::Reading), also(&[Task::Cohort, Task::Learn]);
        /// The number of studies to summarise
        Replicates "replicates" "Studies simulated"
            replicates: u64 = 200, within(1.0, 1e6), steps(&SIZES), common();
        /// The length of the study, with a look each week
        Weeks "weeks" "Weeks"
            weeks: u64 = 26, within(1.0, 2000.0),
            steps(&[1.0, 2.0, 4.0, 8.0, 12.0, 18.0, 24.0, 26.0, 36.0, 52.0, 104.0]), common();
        /// The true relative risks of the outcomes. Unset, 1
        TrueRr "true-rr" "True RR"
            true_rr: Vec<f64> = Vec::new(), within(1e-3, 1e3),
            steps(&[1.0, 1.2, 1.5, 2.0, 3.0, 4.0]), common();
        /// The number of outcomes at each true RR
        Outcomes "outcomes" "Outcomes"
            outcomes: u64 = 1, within(1.0, 1e4), steps(&COUNTS);
        /// The number of negative controls
        NegativeControls "negative-controls" "Number of controls"
            negative_controls: u64 = 0, within(0.0, 1e4),
            steps(&[0.0, 5.0, 10.0, 20.0, 50.0, 100.0]);
        /// How much the controls' rates vary, as an SD on the log scale
        RateSpread "rate-spread" "Spread of rates"
            rate_spread: f64 = 0.0, within(0.0, 2.0), steps(&[0.0, 0.5, 1.0]);
        /// How the doses are spread over the weeks
        Uptake "uptake" "Uptake of doses"
            uptake: Uptake = Uptake::Even;
        /// How far the true rate swings about its yearly mean. It peaks as the study begins
        Seasonality "seasonality" "Seasonal swing"
            seasonality: f64 = 0.0, within(0.0, 1.0), steps(&[0.0, 0.25, 0.5, 0.8]);
        /// Factors on the background rate for equal parts of the year, from the study's start
        SeasonFactors "season-factors" "Seasons, as factors"
            season_factors: Vec<f64> = Vec::new(), within(0.01, 100.0);
        /// The true background rate over the historical one
        Drift "drift" "Drift in the rate ×"
            drift: f64 = 1.0, within(0.01, 100.0), steps(&FACTORS);
        /// The mean of each outcome's own bias, on log RR
        TrueBiasMean "true-bias-mean" "True mean bias"
            true_bias_mean: f64 = 0.0, within(-3.0, 3.0), steps(&SHIFTS);
        /// The SD of each outcome's own bias, on log RR
        TrueBiasSd "true-bias-sd" "True bias SD"
            true_bias_sd: f64 = 0.0, within(0.0, 1.0), steps(&[0.0, 0.1, 0.2, 0.3, 0.5]);
        /// The mean wait from an event to its report, in weeks
        Delay "delay" "Reporting delay, weeks"
            delay: f64 = 0.0, within(0.0, 520.0), steps(&[0.0, 1.0, 2.0, 4.0, 6.0, 8.0, 12.0]);
        /// Expect only the events that have had time to be reported
        AllowForDelay "allow-for-delay" "Allow for delay"
            allow_for_delay: bool = false;
        /// The rules to score, from p-value, calibrated-p, maxsprt, calibrated, bayes, corrected,
        /// e-value. Unset, all
        Rules "rules" "Rules to score"
            rules: Vec<Candidate> = Vec::new();
        /// Simulate the records of this many persons, for the cohort command
        Persons "persons" "Persons"
            persons: Option<u64> = None, within(1.0, 5e6), steps(&SIZES);
    }
    Display {
        /// The colours: auto suits dark and light backgrounds, and mono uses none
        Theme "theme" "Colours"
            theme: Palette = Palette::Auto;
        /// Draw with ASCII characters only
        Ascii "ascii" "ASCII only"
            ascii: bool = false;
    }
}
