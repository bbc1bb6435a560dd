//! Every setting, defined once. Flags, study-file keys, panels and the reference come from here.

use super::choices::{
    BayesRuleKind, BiasModel, Blank, Candidate, DateOrder, Dating, DecimalMark, Method, Model,
    Multiplicity, Objective, Palette, PriorFamily, RuleKind, SpendingKind, TestKind, Uptake,
};
use super::cohort::{AgeCuts, LookEvery, RiskWindows, StudyDesign};
use super::omop::{ControlConcepts, Exposures, OutcomeCohorts, SqlName};
use super::preparing::{
    AgeBands, Comparator, Completeness, CompletenessMethod, Denominator, Duplicates,
};
use super::{Group, Override, RiskWindow, Setting, Value, Window, check_range};
use crate::stats::{IntervalKind, Tail};
use jiff::civil::Date;
use std::path::PathBuf;

macro_rules! settings {
    ($($group:ident { $(
        $(#[doc = $help:literal])+
        $name:literal $label:literal $field:ident: $type:ty = $default:expr $(, in $range:expr)? $(, steps $steps:expr)?;
    )+ })+) => {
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

        pub const SETTINGS: &[Setting] = &[$($(Setting {
            name: $name,
            label: $label,
            group: Group::$group,
            help: concat!($($help),+).trim_ascii(),
            form: <$type>::FORM,
            placeholder: <$type>::PLACEHOLDER,
            choices: <$type>::CHOICES,
            examples: <$type>::EXAMPLES,
            range: [$(Some($range),)? None][0],
            steps: [$(&$steps as &[f64],)? &[]][0],
            write: |setting, settings, texts| {
                let value = <$type>::parse_all(texts)?;
                check_range(setting, &value.json())?;
                settings.$field = value;
                Ok(())
            },
            read: |settings| settings.$field.json(),
        },)+)+];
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
const RISKS: [f64; 10] = [0.5, 1.1, 1.2, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 10.0];

settings! {
    Plan {
        /// The model of the counts. Unset, it follows from the columns
        "model" "Model of the counts" model: Option<Model> = None;
        /// The kind of boundary: one flat critical value, alpha spending, or Wald's SPRT
        "rule" "Kind of boundary" rule: RuleKind = RuleKind::Flat;
        /// The chance of a false alarm that the whole surveillance may have
        "alpha" "False-alarm chance (alpha)" alpha: f64 = 0.05, in (1e-9, 0.5), steps ALPHAS;
        /// Signal when the LLR is above this, in place of alpha. Its false-alarm probability is worked out
        "critical-value" "Critical value (LLR)" critical_value: Option<f64> = None, in (1e-3, 1e3), steps [1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0, 8.0];
        /// The cumulative events that signal at each look, in place of alpha
        "events-needed" "Events needed, by look" events_needed: Vec<f64> = Vec::new(), in (1.0, 1e9);
        /// Signal when a look's own one-sided p is below this, in place of alpha, as in the Vaccine Safety Datalink
        "fixed-p" "One-sided p at each look" fixed_p: Option<f64> = None, in (1e-9, 0.5), steps [0.001, 0.0025, 0.0048, 0.01, 0.025, 0.05];
        /// Whether the outcomes of interest share alpha, so that it bounds the chance of any false alarm
        "multiplicity" "Outcomes share alpha" multiplicity: Multiplicity = Multiplicity::None;
        /// The fewest events that can signal
        "min-events" "Fewest events to signal" min_events: u64 = 1, in (1.0, 1e9), steps COUNTS;
        /// No signal until surveillance has reached this size, in the unit of the limit
        "delayed-start" "No signal before size" delayed_start: Option<f64> = None, in (0.0, 1e9), steps COUNTS;
        /// The RR under the null hypothesis: a signal means that RR is beyond this
        "margin" "RR that must be exceeded" margin: f64 = 1.0, in (0.01, 100.0), steps FACTORS;
        /// Whether to look for an excess of events, a deficit, or either
        "tail" "Direction tested" tail: Tail = Tail::Upper;
        /// The limit of surveillance, in expected events (Poisson)
        "max-expected" "Limit, in expected events" max_expected: Option<f64> = None, in (1e-9, 1e9), steps SIZES;
        /// The limit of surveillance, in events (binomial: in both windows; conditional: observed)
        "max-events" "Limit, in events" max_events: Option<u64> = None, in (1.0, 1e9), steps SIZES;
        /// The limit of surveillance, as surveillance over historical person-time (conditional)
        "max-ratio" "Limit, times history" max_ratio: Option<f64> = None, in (1e-9, 1e6), steps SPREADS;
        /// The number of equal looks up to the limit. Unset, monitoring is continuous
        "looks" "Planned looks" looks: Option<u64> = None, in (1.0, 5000.0), steps [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 12.0, 20.0, 26.0, 52.0, 104.0];
        /// What each planned look adds, in the unit of the limit
        "look-sizes" "Size of each look" look_sizes: Vec<f64> = Vec::new(), in (0.0, 1e9);
        /// Control time over risk time, or controls for each case (binomial)
        "z" "Control ÷ risk time (z)" z: Option<f64> = None, in (1e-6, 1e6), steps SPREADS;
        /// The number of events behind the historical rate (conditional)
        "historical-events" "Historical events" historical_events: Option<u64> = None, in (1.0, 1e7), steps SIZES;
        /// How alpha is spread over the looks when the rule is spending
        "spending" "Pace of spending" spending: SpendingKind = SpendingKind::Power;
        /// The exponent of power-type spending: below 1 spends early, above 1 late
        "rho" "Spending exponent" rho: f64 = 1.0, in (0.01, 20.0), steps [0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0];
        /// The cumulative alpha that may be spent by each look, in place of a spending function
        "alpha-targets" "Alpha by each look" alpha_targets: Vec<f64> = Vec::new(), in (0.0, 0.5);
        /// What optimal spending makes least
        "objective" "Make least" objective: Objective = Objective::TimeToSignal;
        /// The Wang-Tsiatis shape of a flat rule: 0.5 is level, 0 is O'Brien-Fleming's
        "delta" "Boundary shape" delta: f64 = 0.5, in (0.0, 1.0), steps [0.0, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 1.0];
        /// The relative risks at which power is given. Wald's SPRT and optimal spending use the first
        "rr" "RR to detect" rr: Vec<f64> = Vec::new(), in (1e-3, 1e4), steps RISKS;
        /// The power wanted. In a design with no limit, the limit is found
        "power" "Power wanted" power: Option<f64> = None, in (0.01, 0.9999), steps [0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99];
        /// The rule that gives the verdict. Unset: maxsprt, or a Bayesian rule for data without counts
        "primary" "Deciding rule" primary: Option<Method> = None;
        /// Multiplies every comparator rate, to see what an error in the rates would do
        "rate-multiplier" "Background rate ×" rate_multiplier: f64 = 1.0, in (1e-3, 1e3), steps FACTORS;
        /// The share of events that is ever reported. It multiplies every expected count
        "reporting-fraction" "Share reported" reporting_fraction: f64 = 1.0, in (1e-4, 1.0), steps [0.1, 0.25, 0.5, 0.75, 0.9, 1.0];
    }
    Bayesian {
        /// The family of the prior: normal and Laplace are on log RR, gamma and uniform on RR
        "prior" "Shape of prior" prior: PriorFamily = PriorFamily::Normal;
        /// The mean of a normal or Laplace prior, on log RR
        "prior-mean" "Prior mean, log RR" prior_mean: f64 = 0.0, in (-10.0, 10.0), steps SHIFTS;
        /// The SD (not the variance) of a normal or Laplace prior, on log RR
        "prior-sd" "Prior SD, log RR" prior_sd: f64 = 2.0, in (1e-3, 100.0), steps SPREADS;
        /// The variance of a gamma prior whose mode is 1
        "prior-variance" "Prior variance" prior_variance: f64 = 1.0, in (1e-4, 1e4), steps SPREADS;
        /// The shape of a gamma prior, given with its rate in place of the variance
        "prior-shape" "Gamma shape" prior_shape: Option<f64> = None, in (1e-3, 1e6), steps SPREADS;
        /// The rate of a gamma prior, given with its shape
        "prior-rate" "Gamma rate" prior_rate: Option<f64> = None, in (1e-6, 1e6), steps SPREADS;
        /// The lowest RR of a uniform prior
        "prior-lower" "Lowest RR of prior" prior_lower: f64 = 0.0, in (0.0, 1e6), steps [0.0, 0.1, 0.25, 0.5];
        /// The highest RR of a uniform prior
        "prior-upper" "Highest RR of prior" prior_upper: f64 = 10.0, in (1e-3, 1e6), steps [2.0, 3.0, 5.0, 10.0, 20.0, 50.0, 100.0, 1000.0];
        /// What a Bayesian signal rests on
        "bayes-rule" "Signal rests on" bayes_rule: BayesRuleKind = BayesRuleKind::Probability;
        /// Signal when P(RR > margin) is above this
        "signal-threshold" "Probability to signal" signal_threshold: f64 = 0.95, in (0.5, 0.999_999_9), steps THRESHOLDS;
        /// Call an outcome safe when P(RR ≤ margin) is above this
        "safe-threshold" "Probability to call safe" safe_threshold: f64 = 0.99, in (0.5, 0.999_999_9), steps THRESHOLDS;
        /// Under the bayes-factor rule, signal when the Bayes factor is above this
        "bayes-factor" "Bayes factor to signal" bayes_factor: f64 = 20.0, in (1.0, 1e6), steps [3.0, 5.0, 10.0, 20.0, 30.0, 50.0, 100.0];
        /// The kind of credible interval
        "interval" "Kind of interval" interval: IntervalKind = IntervalKind::EqualTailed;
        /// The level of every interval
        "level" "Interval level" level: f64 = 0.95, in (0.5, 0.9999), steps THRESHOLDS;
        /// Strata to adjust for in a Bayesian Poisson regression, such as age_group, site or season
        "covariates" "Adjust for" covariates: Vec<String> = Vec::new();
        /// The SD of the prior on each covariate level's log rate ratio. Unset: 5 with a comparison group, else 0.5
        "covariate-sd" "Covariate prior SD" covariate_sd: Option<f64> = None, in (0.01, 10.0), steps SPREADS;
        /// The events' worth of beta prior in each stratum of a risk difference, shared by group size
        "risk-prior-events" "Risk prior, in events" risk_prior_events: f64 = 1.0, in (0.1, 1000.0), steps SPREADS;
    }
    Bias {
        /// The shape of the bias distribution in the Bayesian correction
        "bias-model" "Shape of bias" bias_model: BiasModel = BiasModel::Normal;
        /// The degrees of freedom of the t model
        "bias-df" "Degrees of freedom" bias_df: f64 = 4.0, in (1.0, 100.0), steps COUNTS;
        /// The SD of the normal prior on the mean bias
        "bias-mean-prior-sd" "Prior SD of mean bias" bias_mean_prior_sd: f64 = 2.0, in (0.01, 100.0), steps SPREADS;
        /// The SD of the half-normal prior on the spread of the bias
        "bias-scale-prior-sd" "Prior SD of bias spread" bias_scale_prior_sd: f64 = 0.5, in (0.01, 10.0), steps SPREADS;
        /// The fewest negative controls with an event that a bias fit needs
        "min-controls" "Fewest controls" min_controls: u64 = 5, in (2.0, 1e4), steps [2.0, 3.0, 5.0, 10.0, 20.0, 30.0, 50.0];
        /// Fixes the mean bias, on log RR, instead of fitting it
        "bias-mean" "Fixed bias, log RR" bias_mean: Option<f64> = None, in (-10.0, 10.0), steps SHIFTS;
        /// Fixes the SD of the bias, on log RR, instead of fitting it
        "bias-sd" "Fixed bias SD, log RR" bias_sd: Option<f64> = None, in (0.0, 3.0), steps [0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0];
    }
    Input {
        /// The title of the study's reports
        "title" "Title of reports" title: Option<String> = None;
        /// The vaccine or drug under surveillance, as reports name it
        "product" "Product" product: Option<String> = None;
        /// A table of comparator rates, to turn doses or person-time into expected counts
        "rates" "Rates file" rates: Option<PathBuf> = None;
        /// A table of the doses given at each look
        "doses" "Doses file" doses: Option<PathBuf> = None;
        /// The days at risk after a dose (1-28 if unset), or "published" for each outcome's own
        "risk-window" "Days at risk" risk_window: Option<RiskWindow> = None;
        /// The counts are running totals
        "cumulative" "Running totals" cumulative: bool = false;
        /// What an empty cell or a dash means among counts and doses
        "blank" "Empty cells" blank: Blank = Blank::Refuse;
        /// NAME=HEADER says what a column holds, as in observed="AE count". It can name its file and add columns: doses:doses=First+Second
        "column" "Column meanings" column: Vec<String> = Vec::new();
        /// The sheet of a workbook, by name or number
        "sheet" "Sheet" sheet: Option<String> = None;
        /// The sheet that holds the rates
        "rates-sheet" "Sheet of rates" rates_sheet: Option<String> = None;
        /// The sheet that holds the doses
        "doses-sheet" "Sheet of doses" doses_sheet: Option<String> = None;
        /// Whether 03/04/2026 has the day or the month first
        "date-order" "Order in dates" date_order: Option<DateOrder> = None;
        /// The decimal mark, which settles what 1,234 means
        "decimal" "Decimal mark" decimal: Option<DecimalMark> = None;
        /// The encoding of text files, such as windows-1252. Unset, it is detected
        "encoding" "Text encoding" encoding: Option<String> = None;
        /// Analyse only this outcome. Controls still inform the bias
        "outcome" "Only this outcome" outcome: Vec<String> = Vec::new();
        /// A table of outcome and role, which overrules the data's own. A cohort's is outcomes.csv in its folder if unset
        "roles" "Roles file" roles: Option<PathBuf> = None;
        /// Make this outcome a negative control
        "negative-control" "Negative controls" negative_control: Vec<String> = Vec::new();
        /// COLUMN=VALUE keeps those rows in each file that has the column. Repeated for one column, any of the values
        "where" "Only rows where" only_where: Vec<String> = Vec::new();
        /// Make a series of each vaccine, dose, site or level of this stratum
        "by" "A series for each" by: Vec<String> = Vec::new();
        /// Which date puts an event in its period. Unset: onset, unless the table says otherwise
        "counted-by" "Events dated by" counted_by: Option<Dating> = None;
        /// The days in each look, where looks are only numbered
        "period-days" "Days in a look" period_days: Option<u64> = None, in (1.0, 3660.0), steps [1.0, 7.0, 14.0, 28.0, 30.0];
        /// Allow for late reports: none, a table of delays, or for a line list concurrent
        "completeness" "Allow for late reports" completeness: Completeness = Completeness::None;
    }
    Prepare {
        /// Keep the reports that list this reaction. Several make one outcome
        "reaction" "Reactions" reaction: Vec<String> = Vec::new();
        /// Make one outcome of each reaction
        "each-reaction" "One outcome each" each_reaction: bool = false;
        /// The fewest reports that make an unnamed reaction an outcome, which keeps free text out
        "min-reports" "Fewest reports" min_reports: u64 = 3, in (2.0, 1e9), steps [2.0, 3.0, 5.0, 10.0, 20.0, 50.0, 100.0];
        /// Where person-time comes from. Reporters' own time is only an approximation
        "denominator" "Person-time from" denominator: Option<Denominator> = None;
        /// What the events are compared with. Unset: a control window if one is given, else a rate
        "comparator" "Compare with" comparator: Option<Comparator> = None;
        /// The days that the risk window is compared with, such as 43-71 or -43..-15
        "control-window" "Control days" control_window: Option<Window> = None;
        /// Age groups: a width such as 10, first ages such as 0,18,65, quantiles:4, or none
        "age-bands" "Age bands" age_bands: Option<AgeBands> = None;
        /// Stratify by sex
        "by-sex" "By sex" by_sex: bool = false;
        /// The codes for male, female and other, such as 0,1,2. Unset, 1 is male and 2 female
        "sex-codes" "Codes for sex" sex_codes: Option<String> = None;
        /// Stratify the risk window into this many slices
        "slices" "Slices of the window" slices: u64 = 1, in (1.0, 366.0), steps COUNTS;
        /// COLUMN=METHOD for a missing value: drop, mean, median, mode, interpolate or constant:VALUE
        "missing" "Missing values" missing: Vec<String> = Vec::new();
        /// Which reports are one: those with the same identifier, also those alike in every field, or none
        "duplicates" "Duplicates" duplicates: Duplicates = Duplicates::Identifier;
        /// How completeness is estimated: by chain ladder, or as in Table 11 of Samiullah et al.
        "completeness-method" "Completeness method" completeness_method: CompletenessMethod = CompletenessMethod::ChainLadder;
        /// Replace the completeness of later weeks by the average over this part of the weeks: 2 is half
        "averaging" "Average later weeks" averaging: Option<u64> = None, in (2.0, 100.0), steps [2.0, 3.0, 4.0];
        /// Give each look only the reports received by then
        "replay" "Replay by receipt" replay: bool = false;
    }
    Cohort {
        /// What the risk windows are compared with. Unset: scri if a control window is given, else historical
        "design" "Design" design: Option<StudyDesign> = None;
        /// How often there is a look. Weeks run from Monday, and months are calendar months
        "look-every" "A look every" look_every: LookEvery = LookEvery::Month;
        /// Adjust for age and sex (historical), for those and site (concurrent), or for age and season by splines (self-controlled)
        "adjust" "Adjusted" adjust: bool = false;
        /// Age groups, by the first day of each later one, such as 548d,2y. They replace decades or the age spline
        "age-cuts" "Age groups begin at" age_cuts: AgeCuts = AgeCuts::default();
        /// Take the historical rate from the window after a random visit
        "after-visit" "History after a visit" after_visit: bool = false;
        /// The first day of the historical period. Unset, it lasts 365 days
        "history-start" "History begins" history_start: Option<Date> = None;
        /// The last day of the historical period. Unset, the day before the study
        "history-end" "History ends" history_end: Option<Date> = None;
        /// Take each calendar month's historical rate from the same month of the history
        "match-season" "Match the season" match_season: bool = false;
        /// Several risk windows that an SCCS fits together, such as 0-14,15-28,29-42. Each is a series
        "risk-windows" "Several risk windows" risk_windows: RiskWindows = RiskWindows::default();
        /// The days before a dose that an SCCS leaves out
        "pre-exposure" "Days left out before dose" pre_exposure: u64 = 30, in (0.0, 3650.0), steps [0.0, 7.0, 14.0, 30.0, 60.0];
        /// Use only time after vaccination in an SCCS
        "after-vaccination" "Only after vaccination" after_vaccination: bool = false;
        /// Count only each person's first event of an outcome
        "first-event-only" "First event only" first_event_only: bool = false;
        /// Count an event only if the person had none in this many days before
        "clean-window" "Clean window, days" clean_window: u64 = 0, in (0.0, 36500.0), steps [0.0, 7.0, 30.0, 90.0, 183.0, 365.0];
    }
    Database {
        /// The schema that holds the OMOP tables and the vocabulary. Unset, the database's own default
        "schema" "Schema" schema: SqlName = SqlName::default();
        /// The vaccinations: an ATLAS .json file, a generated cohort as TABLE:NUMBER, or one of h1n1, fluvirin, fluzone, seasonal-flu, shingrix, gardasil9
        "exposure" "Exposure" exposure: Exposures = Exposures::default();
        /// An outcome: an ATLAS .json file, a generated cohort as NAME=TABLE:NUMBER, or gbs
        "outcome-cohort" "Outcome cohorts" outcome_cohort: OutcomeCohorts = OutcomeCohorts::default();
        /// A table of condition concepts whose first occurrences are negative controls, or better for that protocol's 93
        "control-concepts" "Control concepts" control_concepts: ControlConcepts = ControlConcepts::default();
    }
    Selection {
        /// Keep only this vaccine
        "vaccine" "Vaccine" vaccine: Vec<String> = Vec::new();
        /// Keep only this dose, by number
        "dose" "Dose" dose: Vec<String> = Vec::new();
        /// The first day of the first look. Unset, the first day with doses
        "start" "First day" start: Option<Date> = None;
        /// The last day of the last look. Unset, the end of the data
        "end" "Last day" end: Option<Date> = None;
    }
    Design {
        /// The rule whose error rates are wanted
        "test" "Rule to design" test: TestKind = TestKind::MaxSprt;
        /// Find the Bayesian threshold whose false-alarm probability is alpha
        "match-alpha" "Match threshold to alpha" match_alpha: bool = false;
        /// Move the critical value to allow for bias-mean and bias-sd. If false, see what the bias does to the plain rule
        "calibrate" "Calibrate for bias" calibrate: bool = true;
        /// The comparator rate per 100,000 person-years, to give the limit in doses
        "rate" "Rate per 100,000 years" rate: Option<f64> = None, in (1e-6, 1e8), steps SIZES;
        /// The doses given in a week, to give the limit in weeks
        "doses-per-week" "Doses a week" doses_per_week: Option<f64> = None, in (1.0, 1e10), steps [1e3, 2e3, 5e3, 1e4, 2e4, 5e4, 1e5, 2e5, 5e5, 1e6];
        /// The expected events (binomial: all events) that a week adds
        "size-per-week" "Events expected a week" size_per_week: Option<f64> = None, in (1e-9, 1e9), steps SPREADS;
    }
    Simulate {
        /// The same seed gives the same study
        "seed" "Random seed" seed: u64 = 1, steps COUNTS;
        /// The number of studies to summarise
        "replicates" "Studies simulated" replicates: u64 = 200, in (1.0, 1e6), steps SIZES;
        /// The length of the study, with a look each week
        "weeks" "Weeks" weeks: u64 = 26, in (1.0, 2000.0), steps [1.0, 2.0, 4.0, 8.0, 12.0, 18.0, 24.0, 26.0, 36.0, 52.0, 104.0];
        /// The true relative risks of the outcomes. Unset, 1
        "true-rr" "True RR" true_rr: Vec<f64> = Vec::new(), in (1e-3, 1e3), steps [1.0, 1.2, 1.5, 2.0, 3.0, 4.0];
        /// The number of outcomes at each true RR
        "outcomes" "Outcomes" outcomes: u64 = 1, in (1.0, 1e4), steps COUNTS;
        /// The number of negative controls
        "negative-controls" "Number of controls" negative_controls: u64 = 0, in (0.0, 1e4), steps [0.0, 5.0, 10.0, 20.0, 50.0, 100.0];
        /// How much the controls' rates vary, as an SD on the log scale
        "rate-spread" "Spread of rates" rate_spread: f64 = 0.0, in (0.0, 2.0), steps [0.0, 0.5, 1.0];
        /// How the doses are spread over the weeks
        "uptake" "Uptake of doses" uptake: Uptake = Uptake::Even;
        /// How far the true rate swings about its yearly mean. It peaks as the study begins
        "seasonality" "Seasonal swing" seasonality: f64 = 0.0, in (0.0, 1.0), steps [0.0, 0.25, 0.5, 0.8];
        /// The true background rate over the historical one
        "drift" "Drift in the rate ×" drift: f64 = 1.0, in (0.01, 100.0), steps FACTORS;
        /// The mean of each outcome's own bias, on log RR
        "true-bias-mean" "True mean bias" true_bias_mean: f64 = 0.0, in (-3.0, 3.0), steps SHIFTS;
        /// The SD of each outcome's own bias, on log RR
        "true-bias-sd" "True bias SD" true_bias_sd: f64 = 0.0, in (0.0, 1.0), steps [0.0, 0.1, 0.2, 0.3, 0.5];
        /// The mean wait from an event to its report, in weeks
        "delay" "Reporting delay, weeks" delay: f64 = 0.0, in (0.0, 520.0), steps [0.0, 1.0, 2.0, 4.0, 6.0, 8.0, 12.0];
        /// Expect only the events that have had time to be reported
        "allow-for-delay" "Allow for delay" allow_for_delay: bool = false;
        /// The rules to score, from p-value, calibrated-p, maxsprt, calibrated, bayes, corrected, e-value. Unset, all
        "rules" "Rules to score" rules: Vec<Candidate> = Vec::new();
        /// Simulate the records of this many persons, for the cohort command
        "persons" "Persons" persons: Option<u64> = None, in (1.0, 5e6), steps SIZES;
    }
    Display {
        /// The colours: auto suits dark and light backgrounds, and mono uses none
        "theme" "Colours" theme: Palette = Palette::Auto;
        /// Draw with ASCII characters only
        "ascii" "ASCII only" ascii: bool = false;
    }
}
