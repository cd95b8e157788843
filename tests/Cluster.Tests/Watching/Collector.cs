using System.Buffers.Binary;
using System.Collections.Concurrent;
using System.Net;
using System.Text;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Receives OTLP over HTTP. The numbers are the fields of the protocol's messages.</summary>
internal sealed class Collector : IHostLifetime, IAsyncDisposable
{
    private readonly WebApplication server;

    public Collector()
    {
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));

        // The usual lifetime would keep Ctrl-C from the tests.
        builder.Services.AddSingleton<IHostLifetime>(this);
        server = builder.Build();
        server.Run(async context =>
        {
            using var body = new MemoryStream();
            await context.Request.Body.CopyToAsync(body);
            Receive(context.Request.Path.Value!, new Field(body.ToArray()));
        });
    }

    public string Address => server.Urls.Single();

    public ConcurrentQueue<Span> Spans { get; } = [];

    public ConcurrentQueue<LogLine> Logs { get; } = [];

    /// <summary>The gauges and sums of each process's latest export.</summary>
    public ConcurrentDictionary<string, Point[]> Points { get; } = [];

    public Task Start() => server.StartAsync();

    public ValueTask DisposeAsync() => server.DisposeAsync();

    Task IHostLifetime.WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    Task IHostLifetime.StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    private void Receive(string path, Field request)
    {
        foreach (var resource in request.All(1))
        {
            var identity = resource[1].Attributes(1);
            var sender = identity["service.name"] == "overlay-silo" ? identity["service.instance.id"] : identity["service.name"];
            var items = resource.All(2).SelectMany(scope => scope.All(2)).ToList();
            if (path == "/v1/traces")
            {
                items.ForEach(
                    span => Spans.Enqueue(new Span(sender, span[1].Hex, span[2].Hex, span[4].Hex, span[5].Text, span.Attributes(9))));
            }
            else if (path == "/v1/logs")
            {
                items.ForEach(line => Logs.Enqueue(new LogLine(line[9].Hex, line[5][1].Text, line.Attributes(6))));
            }
            else
            {
                Points[sender] = [.. items.SelectMany(metric => metric[5].All(1).Concat(metric[7].All(1)).Select(point => new Point(
                    metric[1].Text,
                    point.Attributes(7).GetValueOrDefault("overlay.name"),
                    point.All(4).Any()
                        ? BinaryPrimitives.ReadDoubleLittleEndian(point[4].Bytes)
                        : BinaryPrimitives.ReadInt64LittleEndian(point[6].Bytes))))];
            }
        }
    }

    internal sealed record Span(string Sender, string Trace, string Id, string Parent, string Name, Dictionary<string, string> Attributes);

    internal sealed record LogLine(string Trace, string Text, Dictionary<string, string> Attributes);

    internal sealed record Point(string Metric, string? Overlay, double Value);

    /// <summary>A field of a protocol buffer, which may itself be a message.</summary>
    private sealed record Field(byte[] Bytes, long Number = 0)
    {
        public string Text => Encoding.UTF8.GetString(Bytes);

        public string Hex => Convert.ToHexStringLower(Bytes);

        public Field this[int tag] => All(tag).FirstOrDefault() ?? new Field([]);

        public Dictionary<string, string> Attributes(int tag) =>
            All(tag).ToDictionary(pair => pair[1].Text, pair => pair[2].All(3).Any() ? $"{pair[2][3].Number}" : pair[2][1].Text);

        public IEnumerable<Field> All(int tag)
        {
            using var reader = new BinaryReader(new MemoryStream(Bytes));
            while (reader.BaseStream.Position < Bytes.Length)
            {
                var key = reader.Read7BitEncodedInt();
                var field = (key & 7) switch
                {
                    0 => new Field([], reader.Read7BitEncodedInt64()),
                    1 => new Field(reader.ReadBytes(8)),
                    2 => new Field(reader.ReadBytes(reader.Read7BitEncodedInt())),
                    _ => new Field(reader.ReadBytes(4)),
                };
                if (key >> 3 == tag)
                {
                    yield return field;
                }
            }
        }
    }
}
