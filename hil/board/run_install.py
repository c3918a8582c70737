"""Formats the flash and copies files onto it, as a programmer would."""

import os

import flash


def main(job):
    contents = {}
    for name, path in job["files"].items():
        with open(path, "rb") as file:
            contents[name] = file.read()
    chip = flash.Flash(open(job["flash"], "r+b"))  # noqa: SIM115
    if job["format"]:
        flash.make_file_system(chip, job["board"])
    flash.mount(chip, job["board"])
    for name, content in contents.items():
        folder = ""
        for part in name.split("/")[:-1]:
            if part not in os.listdir(folder or "/"):
                os.mkdir(folder + "/" + part)
            folder += "/" + part
        if not name.endswith("/"):
            with open("/" + name, "wb") as file:
                file.write(content)
