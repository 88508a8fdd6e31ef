pub(super) mod common;
mod parts;
mod plain_loop;
mod random_cuts;
mod time_step;
