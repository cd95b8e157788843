namespace OrleansOverlay.DurableGrains;

public interface INoteGrain : IGrainWithIntegerKey
{
    Task Write(string text);

    /// <summary>What each provider holds now, whatever this activation remembers.</summary>
    Task<(string? Overlay, string? Memory)> Read();
}

[GenerateSerializer]
public sealed class Note
{
    [Id(0)]
    public string? Text { get; set; }
}

/// <summary>Keeps the same note in two providers. The code for the two is the same.</summary>
public sealed class NoteGrain(
    [PersistentState("replicated", "overlay")] IPersistentState<Note> overlay,
    [PersistentState("plain", "memory")] IPersistentState<Note> memory)
    : Grain, INoteGrain
{
    public Task Write(string text)
    {
        overlay.State.Text = memory.State.Text = text;
        return Task.WhenAll(overlay.WriteStateAsync(), memory.WriteStateAsync());
    }

    public async Task<(string? Overlay, string? Memory)> Read()
    {
        await Task.WhenAll(overlay.ReadStateAsync(), memory.ReadStateAsync());
        return (overlay.State.Text, memory.State.Text);
    }
}
