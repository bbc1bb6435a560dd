"""Runs every query of some folders in a real engine, and saves each result beside it.

    python3 run.py duckdb|spark TABLES QUERIES [TABLES QUERIES ...]

TABLES is a folder of CSV files, which become the tables of the schema cdm. Each line of the output has
the seconds that one folder's queries took.
"""
import csv
import os
import sys
import tempfile
import time
from pathlib import Path


def duckdb_engine():
    import duckdb

    connection = duckdb.connect()

    def load(tables):
        connection.execute("DROP SCHEMA IF EXISTS cdm CASCADE; CREATE SCHEMA cdm")
        for path in tables.glob("*.csv"):
            connection.execute(f"CREATE TABLE cdm.{path.stem} AS FROM read_csv(?, header = true)", [str(path)])

    def run(text):
        result = connection.execute(text)
        return [column[0] for column in result.description], result.fetchall()

    return load, run


def spark_engine(scratch):
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    from pyspark.sql import SparkSession

    options = {"ui.enabled": "false", "ui.showConsoleProgress": "false", "sql.shuffle.partitions": "2", "driver.memory": "10g",
               "sql.warehouse.dir": scratch, "driver.host": "127.0.0.1"}
    builder = SparkSession.builder.master("local[2]")
    for name, value in options.items():
        builder = builder.config(f"spark.{name}", value)
    spark = builder.getOrCreate()
    spark.sparkContext.setLogLevel("ERROR")

    def load(tables):
        spark.sql("DROP DATABASE IF EXISTS cdm CASCADE")
        spark.sql("CREATE DATABASE cdm")
        for path in tables.glob("*.csv"):
            spark.read.csv(str(path), header=True, inferSchema=True).write.saveAsTable(f"cdm.{path.stem}")

    def run(text):
        result = spark.sql(text)
        return result.columns, result.collect()

    return load, run


with tempfile.TemporaryDirectory() as scratch:
    load, run = spark_engine(scratch) if sys.argv[1] == "spark" else duckdb_engine()
    loaded = None
    for tables, queries in zip(sys.argv[2::2], sys.argv[3::2]):
        if tables != loaded:
            load(Path(tables))
            loaded = tables
        start = time.monotonic()
        for path in sorted(Path(queries).glob("*.sql")):
            header, rows = run(path.read_text())
            with path.with_suffix(".csv").open("w", newline="") as file:
                csv.writer(file).writerows([header, *rows])
        print(f"{time.monotonic() - start:.1f}", flush=True)
