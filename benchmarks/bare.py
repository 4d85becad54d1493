"""The yardstick: a FastAPI route that makes one durable insert, and keeps no log."""

import os
import sys

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy import Column, Integer, MetaData, Table, Text, create_engine, event

from alphaledger.ledger.storage.urls import parse_url

engine = create_engine(parse_url(os.environ["ALPHALEDGER_DATABASE_URL"]), pool_size=10)
notes = Table("notes", MetaData(), Column("id", Integer, primary_key=True), Column("key", Text))
app = FastAPI()


class Note(BaseModel):
    key: str


@app.post("/notes")
def add_note(note: Note) -> Note:
    with engine.begin() as connection:
        connection.execute(notes.insert(), {"key": note.key})
    return note


@app.get("/readyz")
def ready() -> None:
    pass


if __name__ == "__main__":
    if engine.dialect.name == "sqlite":
        pragmas = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL"
        event.listen(engine, "connect", lambda driver, _: driver.executescript(pragmas))
    notes.create(engine)
    uvicorn.run(app, port=int(sys.argv[-1]), log_level="warning")
