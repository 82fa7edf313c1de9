"""What the C must do, and what holds it to that. A number is never reused, as teams cite them."""

from collections.abc import Mapping
from dataclasses import dataclass

from glucofir.evidence.checks import (
    BITS,
    GUARD,
    HARD_CASES,
    HOSTILE,
    JOURNAL,
    MISRA,
    PROOF,
    SELFTEST,
)
from glucofir.evidence.traits import Trait

PROMISES = "assurance/test_promises.py"
CALLS = "estimator/test_calls.py"
FUZZ = "assurance/test_fuzz.py"
KEEPING = "estimator/test_keeping.py"
MONOTONY = "floating/test_monotony.py"
JOURNAL_CALLS = "journal/test_calls.py"


@dataclass(frozen=True)
class Requirement:
    number: int
    text: str
    tests: Mapping[str, str]  # names without "test_", by file under tests/
    checks: tuple[str, ...] = ()  # how the names start of those that `verify` makes of a build
    only: Trait = "any"

    @property
    def test_ids(self) -> list[str]:
        """As pytest takes them."""
        files = self.tests.items()
        return [f"tests/{file}::test_{name}" for file, names in files for name in names.split()]


ARITHMETIC = (
    Requirement(
        1,
        "Each call gives the reference's status, output and state, bit for bit, on any core.",
        {
            "codegen/test_equivalence.py": "every_preset_solver_and_dtype",
            "firmware/test_presets.py": "every_call_keeps_its_bits_stack_and_speed",
        },
        (BITS, HARD_CASES),
    ),
    Requirement(
        2,
        "A flag of GCC or Clang that would change the bits is overruled, stops the compiler, or "
        "fails the self-test.",
        {
            "flags/test_matrix.py": "a_cell_gives_the_bits_or_its_cause",
            "flags/test_fast_math.py": "gcc_is_overruled_or_on_x86_refused clang_is_refused",
        },
        only="floats",
    ),
    Requirement(
        3,
        "The self-test passes with the reference's arithmetic, and fails with another.",
        {
            "flags/test_fast_math.py": "fusing_fails_the_selftest",
            "shipping/test_verify.py": "an_edit_must_be_accepted_and_is_then_judged_by_its_bits",
        },
        (SELFTEST,),
    ),
    Requirement(
        4,
        "There is no heap, recursion or mutable global, and no library call but memcpy, memset, "
        "memmove and the compiler's helpers.",
        {"assurance/test_resources.py": "it_needs_no_library_and_no_ram_of_its_own"},
    ),
    Requirement(
        5,
        "With GCC at -O2 or -Os on a Cortex-M, no call takes more stack than the header says.",
        {"assurance/test_resources.py": "no_call_takes_more_stack_than_its_header_says"},
    ),
    Requirement(
        6,
        "Whatever the input and the state, no call reads or writes outside its arguments, or has "
        "undefined integer behaviour.",
        {
            "assurance/test_proof.py": "no_alarm_in_any_public_call",
            FUZZ: "agrees_with_the_reference_under_sanitizers",
        },
        (PROOF, HOSTILE),
        only="provable",
    ),
    Requirement(
        7,
        "The source follows MISRA C:2012, but for the deviations listed.",
        {"assurance/test_misra.py": "clean_but_for_the_deviations"},
        (MISRA,),
    ),
)

INPUT_AND_OUTPUT = (
    Requirement(
        8,
        "A value outside its limits is refused with BAD_INPUT, and changes nothing.",
        {
            PROMISES: "a_value_past_its_limit_changes_nothing",
            FUZZ: "a_refused_call_leaves_the_state_as_it_was",
        },
        (HOSTILE,),
    ),
    Requirement(
        9,
        "A sample that comes twice is REPEATED and has no effect. One after a skip is a GAP.",
        {PROMISES: "a_repeat_is_refused_and_a_skip_is_a_gap"},
        (HOSTILE,),
    ),
    Requirement(
        10,
        "A value that is flagged as unknown is never read, and an unknown dose pauses learning.",
        {PROMISES: "a_flagged_value_is_never_read an_unknown_dose_pauses_learning"},
        only="doses",
    ),
    Requirement(
        11,
        "There is no forecast from a reading that is over 30 minutes old, and a failed read-out is "
        "all zeros.",
        {PROMISES: "a_stale_reading_gives_no_forecast"},
        (HOSTILE,),
    ),
    Requirement(
        12,
        "More planned insulin never raises the forecast.",
        {PROMISES: "more_insulin_never_raises_the_forecast"},
        only="doses",
    ),
    Requirement(
        13,
        "The read-outs are not trusted in the first days, without logged meals, or once a long "
        "gap has aged their evidence.",
        {PROMISES: "trust_needs_days_meals_and_recent_data"},
        only="trust",
    ),
    Requirement(
        14,
        "No read-out is NaN or infinite, even from a damaged state.",
        {
            FUZZ: "no_read_out_is_non_finite",
            "assurance/test_faults.py": "bit_flips_give_no_report_and_no_non_finite_output",
        },
        only="floats",
    ),
    Requirement(
        15,
        "A non-finite number in the state is reported or overwritten within the steps that the "
        "header gives, and is never saved.",
        {"assurance/test_faults.py": "any_non_finite_real_is_gone_within_64_steps"},
        only="floats",
    ),
    Requirement(
        16,
        "Every call refuses a state in which one bit has flipped, before it uses it.",
        {CALLS: "with_the_guard_every_call_reports_every_flipped_bit"},
        (GUARD,),
        only="guard",
    ),
)

LIFE_OF_A_STATE = (
    Requirement(
        17,
        "A restored state goes on with the bits of an unbroken run, on any core.",
        {
            PROMISES: "a_restored_state_goes_on_unbroken",
            "firmware/test_shipping.py": "a_run_handed_from_board_to_board_equals_an_unbroken_one",
        },
    ),
    Requirement(
        18,
        "A blob with a flipped bit, or cut short, is CORRUPT and changes nothing.",
        {
            "assurance/test_blobs.py": "every_bit_flip_is_refused "
            "every_truncation_is_refused_without_reading_past_it"
        },
        (HOSTILE,),
    ),
    Requirement(
        19,
        "A saved state opens in every later release. One in a later format is refused as such.",
        {
            "test_stored_formats.py": "a_saved_state_keeps_its_responses_and_its_days "
            "a_later_version_is_refused_as_such"
        },
    ),
    Requirement(
        20,
        "Another configuration's blob is INCOMPATIBLE. adopt takes its responses, and not its "
        "trust.",
        {
            PROMISES: "another_builds_blob_is_adopted_and_never_restored",
            CALLS: "adopt_on_a_running_state_drops_its_trust_and_its_certainty",
        },
        only="doses",
    ),
    Requirement(
        21,
        "Where only a bound or the forgetting has changed, adopt keeps all that was learned.",
        {CALLS: "an_update_of_a_bound_or_the_forgetting_keeps_everything"},
        only="retunable",
    ),
    Requirement(
        22,
        "renumber repairs the count after a wrong clock, and changes nothing else.",
        {
            CALLS: "renumber_repairs_a_sample_that_was_dated_a_year_ahead "
            "a_clock_that_is_set_with_renumber_costs_nothing"
        },
    ),
)

THE_JOURNAL = (
    Requirement(
        23,
        "Events in any order within the window, with edits, deletions and power cuts, give the "
        "bits of an on-time run.",
        {
            "journal/test_any_order.py": "any_order_gives_the_bits_of_an_on_time_run "
            "the_c_equals_the_reference_after_every_call"
        },
        (JOURNAL,),
        only="journal",
    ),
    Requirement(
        24,
        "The journal makes a sample for every step, with the insulin and carbs that its events "
        "deliver in it. Insulin is unknown until a rate is given.",
        {
            JOURNAL_CALLS: "each_kind_gives_the_amounts_that_it_says",
            "journal/test_totals.py": "every_step_and_every_total_is_the_readers",
        },
        only="journal",
    ),
    Requirement(
        25,
        "An event that is out of range, out of the window or a repeat is refused, and changes "
        "nothing.",
        {JOURNAL_CALLS: "refusals_change_nothing"},
        (HOSTILE,),
        only="journal",
    ),
    Requirement(
        26,
        "A jump of the clock has no effect until it is confirmed, and then costs nothing that was "
        "learned.",
        {
            JOURNAL_CALLS: "one_wrong_time_is_held_back_and_leaves_no_trace "
            "a_clock_that_was_set_keeps_all_that_was_learned"
        },
        only="journal",
    ),
    Requirement(
        27,
        "No call of the journal takes more steps of the estimator than it is given.",
        {JOURNAL_CALLS: "work_takes_no_more_steps_than_it_is_given"},
        only="journal",
    ),
    Requirement(
        28,
        "A saved journal that is torn or altered is refused. A whole one opens in every later "
        "release.",
        {"journal/test_saved.py": "every_flip_and_every_tear_is_refused version_1_opens_whole"},
        (HOSTILE,),
        only="journal",
    ),
    Requirement(
        29,
        "A state that is found damaged is rebuilt from the journal's settled copy.",
        {JOURNAL_CALLS: "a_damaged_state_is_rebuilt"},
        only="journal",
    ),
    Requirement(
        30,
        "A log of the journal's calls replays at a desk to the device's saved blob.",
        {"shipping/test_examples.py": "the_log_that_a_board_writes_replays_to_its_saved_blob"},
        only="journal",
    ),
)

THE_METHODS = (
    Requirement(
        31,
        "Given exact correlations and a converged solver, the estimate is that of least squares.",
        {
            "estimator/test_recursions.py": "the_recursions_equal_their_batch_definitions "
            "without_forgetting_or_priors_the_estimate_is_least_squares"
        },
        only="paper",
    ),
    Requirement(
        33,
        "On simulated patients, the peak drop is near the truth, and one wrong entry moves it "
        "little.",
        {"floating/test_faults.py": "the_drop_is_near_the_truth a_wrong_log_moves_the_drop_little"},
        only="floating",
    ),
    Requirement(
        34,
        "On simulated patients, the forecast beats the last reading from the first day, its band "
        "holds, and most lows are warned of.",
        {
            "floating/test_lows_and_bands.py": "it_warns_of_most_lows "
            "it_beats_the_last_value_from_the_first_day_and_its_band_holds"
        },
        only="floating",
    ),
    Requirement(
        35,
        "A dose moves the forecast alike whether it is planned or delivered.",
        {"floating/test_doses.py": "a_dose_planned_and_a_dose_delivered_move_the_forecast_alike"},
        only="floating",
    ),
    Requirement(
        36,
        "Whenever learning is paused, glucofir_learning says why.",
        {"floating/test_pauses.py": "a_pause_says_why"},
        only="floating",
    ),
    Requirement(
        37,
        "There is no floating point and no division.",
        {"assurance/test_resources.py": "it_needs_no_library_and_no_ram_of_its_own"},
        only="fixed",
    ),
    Requirement(
        38,
        "The integers follow the same method in float64 to 1 mg/dL ahead, and to 1% in the drop "
        "unless boluses follow carbs exactly.",
        {"fixed/test_accuracy.py": "it_follows_the_same_method_in_float64"},
        only="fixed doses",
    ),
    Requirement(
        39,
        "Built by GCC, every sample that is taken costs the same number of cycles.",
        {"fixed/test_timing.py": "every_accepted_sample_takes_the_same_cycles"},
        only="fixed",
    ),
    Requirement(
        40,
        "Input that the formats cannot hold pauses learning, and glucofir_learning says so.",
        {"fixed/test_range.py": "a_dose_that_does_not_fit_pauses_learning_and_says_so"},
        only="fixed doses",
    ),
)

NEAR_A_LOW = (
    Requirement(
        41,
        "The untreated course has the whole effect of every planned dose.",
        {"floating/test_doses.py": "planned_doses_have_their_whole_effect_in_the_untreated_course"},
        only="untreated",
    ),
    Requirement(
        42,
        "More insulin, whether planned or given in the last 2 hours, never raises a curve or "
        "lowers the risk of a low.",
        {
            MONOTONY: "a_planned_bolus_raises_no_curve_and_lowers_no_risk_of_a_low "
            "nor_does_a_bolus_of_the_last_two_hours_with_the_same_readings "
            "half_a_days_insulin_at_a_steady_90_is_a_likely_low"
        },
        only="untreated",
    ),
    Requirement(
        43,
        "A risk never falls as its window grows or its threshold comes nearer, and it agrees with "
        "the band.",
        {
            MONOTONY: "a_risk_grows_with_its_window_and_as_its_threshold_nears "
            "risks_agree_with_the_band_and_low_risk_is_one_of_them"
        },
        only="warns",
    ),
    Requirement(
        44,
        "Every dose that is accepted is in the forecast, or the outlook says that doses are "
        "missing. It says so for 4 hours, and the known part of a dose counts in full.",
        {
            KEEPING: "every_accepted_dose_is_in_the_forecast_or_said_to_be_missing "
            "the_outlook_says_for_four_hours_that_doses_are_missing "
            "the_known_part_of_a_dose_counts_in_full"
        },
        only="untreated",
    ),
    Requirement(
        45,
        "A sensor that has repeated one value inside its range for over 3 hours gets no forecast, "
        "and teaches nothing.",
        {KEEPING: "a_stuck_sensor_teaches_nothing_and_gets_no_forecast"},
        only="warns",
    ),
    Requirement(
        46,
        "A reading that the sensor gives as LOW or HIGH counts as that end of its range.",
        {KEEPING: "a_reading_beyond_the_sensors_own_range_is_its_end"},
        only="warns",
    ),
    Requirement(
        47,
        "Time that the journal did not see has unknown doses until they are vouched for. A dose "
        "that is known counts even then.",
        {
            "journal/test_doses.py": "time_after_a_save_is_unknown_until_it_is_vouched_for "
            "a_power_cut_is_unknown_even_if_the_ram_outlived_it "
            "a_known_bolus_counts_where_other_doses_are_unknown"
        },
        only="journal",
    ),
)

KEEPING_WHAT_WAS_LEARNED = (
    Requirement(
        48,
        "restore takes a blob of version 1 with the same settings, and keeps its responses and "
        "their evidence.",
        {"test_stored_formats.py": "a_saved_state_keeps_its_responses_and_its_days"},
        only="migrates",
    ),
    Requirement(
        49,
        "No gap, wrong date or change of profile makes a known response unknown.",
        {
            KEEPING: "a_gap_ages_the_evidence_by_its_length_and_keeps_the_responses "
            "one_sample_dated_a_year_ahead_costs_no_evidence "
            "no_valid_calls_make_a_known_response_unknown"
        },
        only="trust",
    ),
)

REQUIREMENTS = (
    *ARITHMETIC,
    *INPUT_AND_OUTPUT,
    *LIFE_OF_A_STATE,
    *THE_JOURNAL,
    *THE_METHODS,
    *NEAR_A_LOW,
    *KEEPING_WHAT_WAS_LEARNED,
)
