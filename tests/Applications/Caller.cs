namespace Notes;

/// <summary>Keeps writing some grains, and answers the test's commands.</summary>
internal sealed class Caller(IGrainFactory grains)
{
    private const int BusyGrains = 4, QuietGrains = 100;

    private int writes;

    public async Task<string> Do(string command)
    {
        var quiet = Enumerable.Range(0, QuietGrains).Select(number => grains.GetGrain<INoteGrain>(number)).ToList();
        try
        {
            switch (command)
            {
                case "load":
                    for (var number = 1; number <= BusyGrains; number++)
                    {
                        KeepWriting(grains.GetGrain<INoteGrain>(-number)).Ignore();
                    }

                    return "loading";
                case "writes":
                    return $"{Volatile.Read(ref writes)}";
                case "fill":
                    await Task.WhenAll(quiet.Select(note => note.Write("kept")));
                    return "filled";
                case "count":
                    return $"{(await Task.WhenAll(quiet.Select(note => note.Read()))).Count(text => text == "kept")}";
                default:
                    await grains.GetGrain<INoteGrain>(QuietGrains).Write(new string('x', int.Parse(command, provider: null)));
                    return "written";
            }
        }
        catch (Exception error)
        {
            return $"{error.GetBaseException().GetType().Name}: {error.GetBaseException().Message.ReplaceLineEndings(" ")}";
        }
    }

    // A call fails when its grain's silo stops, and memory storage loses states, whatever the overlay does.
    private async Task KeepWriting(INoteGrain note)
    {
        for (; ; await Task.Delay(20))
        {
            var write = note.Write("busy");
            await write.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            Interlocked.Add(ref writes, write.IsCompletedSuccessfully ? 1 : 0);
        }
    }
}
