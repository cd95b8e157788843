namespace Notes;

[Alias("note")]
public interface INoteGrain : IGrainWithIntegerKey
{
    [Alias("write")]
    Task Write(string text);

    [Alias("read")]
    Task<string?> Read();
}

[GenerateSerializer, Alias("note-state")]
public sealed class Note
{
    [Id(0)]
    public string? Text { get; set; }
}

public sealed class NoteGrain([PersistentState("note", "notes")] IPersistentState<Note> note) : Grain, INoteGrain
{
    public Task Write(string text)
    {
        note.State.Text = text;
        return note.WriteStateAsync();
    }

    public async Task<string?> Read()
    {
        await note.ReadStateAsync();
        return note.State.Text;
    }
}
