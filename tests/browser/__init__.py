MAIN_JOB = (
    "test_it_opens_on_the_closure_scale_and_the_papers_is_one_click_away",
    "test_a_dropped_file_opens_and_a_refused_one_changes_nothing",
    "test_dragging_repaints_before_release_and_ends_on_the_commands_value",
    "test_a_duration_the_best_hour_and_all_segments",
)
"""The browser tests that `make test` runs. All others are marked as slow."""
