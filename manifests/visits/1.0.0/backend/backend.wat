(module
  (import "metacore_host" "db_exec" (func $db_exec (param i32 i32 i32 i32) (result i64)))
  (import "metacore_host" "db_query" (func $db_query (param i32 i32 i32 i32) (result i64)))
  (memory (export "memory") 1)
  (data (i32.const 0) "INSERT INTO counters (name) VALUES ($1)")
  (data (i32.const 64) "[\"visits\"]")
  (data (i32.const 128) "UPDATE counters SET count = count + 1 WHERE name = $1")
  (data (i32.const 192) "SELECT count FROM counters WHERE name = $1")

  ;; Every call gets a fresh instance, so nothing ever has to be freed.
  (global $free (mut i32) (i32.const 1024))
  (func (export "alloc") (param $size i32) (result i32)
    (global.get $free)
    (global.set $free (i32.add (global.get $free) (local.get $size))))

  ;; db_exec answers 0 or an error, which is just what a hook returns.
  (func (export "Install") (param i32 i32) (result i64)
    (call $db_exec (i32.const 0) (i32.const 39) (i32.const 64) (i32.const 10)))

  (func (export "visits.count") (param i32 i32) (result i64)
    (drop (call $db_exec (i32.const 128) (i32.const 53) (i32.const 64) (i32.const 10)))
    (call $db_query (i32.const 192) (i32.const 42) (i32.const 64) (i32.const 10))))
