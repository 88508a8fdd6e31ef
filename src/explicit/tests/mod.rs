mod common;
mod plain_loop;
mod time_step;
