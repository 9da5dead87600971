throw new Error("Broken at load");
