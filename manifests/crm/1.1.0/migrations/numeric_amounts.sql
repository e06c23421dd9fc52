-- +goose Up
ALTER TABLE deals ALTER amount TYPE numeric USING nullif(translate(amount, '$, ', ''), '')::numeric;

-- +goose Down
ALTER TABLE deals ALTER amount TYPE text;
