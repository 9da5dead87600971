// Never calls serve().
setInterval(() => {}, 1_000);
